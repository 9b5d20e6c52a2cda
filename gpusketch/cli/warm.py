"""`gpusketch warm`: compile every kernel now, for an image or a cluster."""

import time

import click


@click.command()
def warm() -> None:
    """Compile every kernel now, so that no later job waits for the compiler.

    The kernels are kept beside the package, or in NUMBA_CACHE_DIR, and suit processors of this
    model. With a GPU, its kernels are compiled too.
    """
    from gpusketch.warming import stages

    for name, work in stages():
        started = time.perf_counter()
        work()
        click.echo(f"{name:<32}{time.perf_counter() - started:6.1f} s")
