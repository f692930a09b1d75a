"""What disturbs the track: closures, speed restrictions, and bad positioning or radio."""
