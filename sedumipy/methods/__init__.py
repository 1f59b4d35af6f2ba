"""The algorithms, one a file, each imported when first asked for."""

from importlib import import_module

from sedumipy.methods.base import Method

# The value of pars.method, and the module and name under which its `Method` is found.
_HOMES = {
    "auto": ("default.central_region", "METHOD"),  # Until the driver finds a better.
    "sedumi": ("default.central_region", "METHOD"),
    "sparse-hkm": ("large_blocks.method", "METHOD"),
    "xzzx": ("directions.mehrotra", "XZZX"),
    "aho": ("directions.mehrotra", "AHO"),
    "hkm": ("directions.mehrotra", "HKM"),
    "dual-hkm": ("directions.mehrotra", "DUAL_HKM"),
    "nt": ("directions.mehrotra", "NT"),
    "full-nt": ("directions.full_nt", "METHOD"),
    "short-step": ("embedding.short_step", "METHOD"),
    "long-step": ("embedding.long_step", "METHOD"),
    "predictor-corrector": ("embedding.predictor_corrector", "METHOD"),
    "potential": ("embedding.potential", "METHOD"),
    "projective": ("one_sided.projective", "METHOD"),
    "primal-barrier": ("one_sided.primal_barrier", "METHOD"),
    "dual-barrier": ("one_sided.dual_barrier", "METHOD"),
    "dual-scaling": ("one_sided.dual_scaling", "METHOD"),
    "bundle": ("first_order.bundle", "METHOD"),
    "cholesky-nlp": ("first_order.cholesky_nlp", "METHOD"),
    "low-rank": ("first_order.low_rank", "METHOD"),
    "admm": ("splitting.admm", "METHOD"),
}

NAMES = tuple(_HOMES)
# Those that end with the default iteration, and so get all its remedies.
DEFAULT = ("auto", "sedumi", "sparse-hkm")


def find(name: str) -> Method:
    """Return the method called `name`, which must be one of `NAMES`."""
    module, attribute = _HOMES[name]
    method: Method = getattr(import_module(f"{__name__}.{module}"), attribute)
    return method
