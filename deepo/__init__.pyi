from .fitting.fit import fit_controller
from .methods.evaluation import cost, gradient
from .methods.lyapunov import solve_lyapunov_pair
from .methods.online import OnlineDeePO
from .methods.optimization import (
    run_deepo,
    run_deepo_many,
    run_model_po,
    run_model_po_many,
    scaling_matrix,
)
from .methods.preview import PreviewController
from .methods.riccati import solve_riccati
from .methods.run import Run, Status
from .problem.checks import InputError
from .problem.control import Objective, Plant, Policy
from .problem.dataset import Dataset, identify
from .problem.sampling import random_plant, simulate
from .rates.bounds import certified_bound, rate_bound, sampled_bound
from .rates.local import local_rate
from .rates.measured import measured_rate

__version__: str

__all__ = [
    "Dataset",
    "InputError",
    "Objective",
    "OnlineDeePO",
    "Plant",
    "Policy",
    "PreviewController",
    "Run",
    "Status",
    "certified_bound",
    "cost",
    "fit_controller",
    "gradient",
    "identify",
    "local_rate",
    "measured_rate",
    "random_plant",
    "rate_bound",
    "run_deepo",
    "run_deepo_many",
    "run_model_po",
    "run_model_po_many",
    "sampled_bound",
    "scaling_matrix",
    "simulate",
    "solve_lyapunov_pair",
    "solve_riccati",
]
