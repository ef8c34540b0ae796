"""Data-enabled policy optimization (DeePO) for linear quadratic tracking.

The names listed here are the public interface. The modules behind them may change.
"""

from deepo.methods.evaluation import cost, gradient
from deepo.methods.lyapunov import solve_lyapunov_pair
from deepo.methods.online import OnlineDeePO
from deepo.methods.optimization import (
    run_deepo,
    run_deepo_many,
    run_model_po,
    run_model_po_many,
    scaling_matrix,
)
from deepo.methods.preview import PreviewController
from deepo.methods.riccati import solve_riccati
from deepo.methods.run import Run, Status
from deepo.problem.checks import InputError
from deepo.problem.control import Objective, Plant, Policy
from deepo.problem.dataset import Dataset, identify
from deepo.problem.sampling import random_plant, simulate
from deepo.rates.bounds import certified_bound, sampled_bound
from deepo.rates.local import local_rate
from deepo.rates.measured import measured_rate

__version__ = "0.1.0"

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
    "gradient",
    "identify",
    "local_rate",
    "measured_rate",
    "random_plant",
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
