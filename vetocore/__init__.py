"""Find the statement a divided group can live with. Only the names in `__all__` are public."""

from vetocore.core.asking.bounds import ProvedBounds
from vetocore.core.asking.comparisons import PredictionRecord
from vetocore.core.asking.leader import Refutation
from vetocore.core.asking.poll import Poll
from vetocore.core.asking.proof import Proof
from vetocore.core.epsilon import critical_epsilon, critical_epsilons, epsilon_core, veto_core
from vetocore.core.errors import NoWinnerYet, VetocoreError
from vetocore.core.estimate import Estimate, estimate
from vetocore.core.estimate.camps import Camp, Camps, find_camps
from vetocore.core.mass import mass_from_draws
from vetocore.core.mediation.audiences import Audience, Brief
from vetocore.core.merging import merged
from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule, list_rules, register_rule
from vetocore.core.runs.planning import epsilon_for, population_bound, sample_size
from vetocore.core.runs.veto_run import Question, VetoRun
from vetocore.core.sampling import Subsample, subsample
from vetocore.core.similar import similar_statements, similar_texts
from vetocore.deliberation.simulation.experimenting import Study
from vetocore.deliberation.workspace import Workspace
from vetocore.evaluation.comparison import RuleComparison
from vetocore.evaluation.entrants import in_core
from vetocore.evaluation.protocol import evaluate
from vetocore.evaluation.results import Evaluation
from vetocore.evaluation.trials import FailedTrial, Trial
from vetocore.formats.personas import read_personas
from vetocore.formats.reader import parse_profile, read_profile, write_profile
from vetocore.llm.panel import persona_panel
from vetocore.llm.settings import Model
from vetocore.report.report import Report, make_report
from vetocore.results.flooding import winner_if_merged
from vetocore.results.scores import Objection, ScoredStatement, score
from vetocore.results.selection import Selection, select

__version__ = "0.3.0"
__all__ = [
    "Audience",
    "Brief",
    "Camp",
    "Camps",
    "Estimate",
    "Evaluation",
    "FailedTrial",
    "Model",
    "NoWinnerYet",
    "Objection",
    "Poll",
    "PredictionRecord",
    "Profile",
    "Proof",
    "ProvedBounds",
    "Question",
    "Refutation",
    "Report",
    "Rule",
    "RuleComparison",
    "ScoredStatement",
    "Selection",
    "Study",
    "Subsample",
    "Trial",
    "VetoRun",
    "VetocoreError",
    "Workspace",
    "critical_epsilon",
    "critical_epsilons",
    "epsilon_core",
    "epsilon_for",
    "estimate",
    "evaluate",
    "find_camps",
    "in_core",
    "list_rules",
    "make_report",
    "mass_from_draws",
    "merged",
    "parse_profile",
    "persona_panel",
    "population_bound",
    "read_personas",
    "read_profile",
    "register_rule",
    "sample_size",
    "score",
    "select",
    "similar_statements",
    "similar_texts",
    "subsample",
    "veto_core",
    "winner_if_merged",
    "with_newcomer",
    "write_profile",
]
