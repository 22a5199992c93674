"""`python -m tests.precompile` fills the kernel cache on two cores, before the tests share it."""

from concurrent.futures import ProcessPoolExecutor

from biofilm_core.execution.compiling import SAMPLES, compile_common, compile_samples

if __name__ == "__main__":
    compile_common()
    # The samples of the flow share most of their kernels.
    flows = "solved", "advection", "displacement"
    groups = [flows, *([name] for name in reversed(SAMPLES) if name not in flows)]
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_samples, groups))
