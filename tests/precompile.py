"""`python -m tests.precompile` fills the kernel cache on two cores, before the tests share it."""

from concurrent.futures import ProcessPoolExecutor

from biofilm_core.execution.worker import compile_flow, compile_kernels, compile_rates


def optional_kernels():
    compile_rates()
    compile_flow(advection=False, displacement=False)
    compile_flow(advection=True, displacement=False)


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as pool:
        other = pool.submit(optional_kernels)
        compile_kernels()
        compile_flow(advection=False, displacement=True)
        other.result()
