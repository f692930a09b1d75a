"""What is compiled aside in a first run is what the search then calls."""

import numba

from optimiser import optimise
from optimiser.search.first_run import sample_calls
from reference_cases import load_case


def test_the_samples_have_the_types_of_the_searchs_calls():
    optimise(load_case("liang-1"), iterations=1, jobs=2, level="micro")
    for kernel, arguments in sample_calls(load_case("starter")).items():
        assert kernel.signatures == [tuple(map(numba.typeof, arguments))], kernel.__name__
