"""The compiled part of the robustness study."""
