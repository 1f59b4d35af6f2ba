"""The algorithms, one a file, each imported when first asked for."""

from importlib import import_module

from sedumipy.methods.base import Method

# The value of pars.method, and the module and name under which its `Method` is found.
_HOMES = {
    "sedumi": ("central_region", "METHOD"),
    "xzzx": ("mehrotra", "XZZX"),
    "aho": ("mehrotra", "AHO"),
    "hkm": ("mehrotra", "HKM"),
    "dual-hkm": ("mehrotra", "DUAL_HKM"),
    "nt": ("mehrotra", "NT"),
    "full-nt": ("full_nt", "METHOD"),
    "short-step": ("short_step", "METHOD"),
    "long-step": ("long_step", "METHOD"),
    "predictor-corrector": ("predictor_corrector", "METHOD"),
    "potential": ("potential", "METHOD"),
    "projective": ("projective", "METHOD"),
    "primal-barrier": ("primal_barrier", "METHOD"),
    "dual-barrier": ("dual_barrier", "METHOD"),
    "dual-scaling": ("dual_scaling", "METHOD"),
    "bundle": ("bundle", "METHOD"),
    "cholesky-nlp": ("cholesky_nlp", "METHOD"),
}

NAMES = tuple(_HOMES)


def find(name: str) -> Method:
    """Return the method called `name`, which must be one of `NAMES`."""
    module, attribute = _HOMES[name]
    method: Method = getattr(import_module(f"{__name__}.{module}"), attribute)
    return method
