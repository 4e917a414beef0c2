"""What is public stays for good. Add to these lists freely; never take from them."""

import importlib
import inspect
import json
import re
import subprocess
import sys
import tomllib

import pytest

from symloss.cli.main import main
from symloss.numeric import fit, load_module
from symloss.numeric.modules import FAMILIES
from symloss.verify import Claim, Report, audit_paper, check_formula

NAMES = {
    "symloss.numeric": "lognormal loglogistic weibull frechet lnpai lngpd fit compare "
    "exponential pareto1 pareto gamma invgauss burr "
    "fit_composite read_claims load_example load_indemnity simulate sensitivity are_curves "
    "AccuracyWarning DomainWarning",
    "symloss.numeric.fitting": "Fit NoEstimateError fit compare",
    "symloss.numeric.data": "ClaimsWarning Example read_claims load_example load_indemnity",
    "symloss.derive": "Family Distribution Weighting Model ModelError load_model "
    "Derivation symbols",
    "symloss.derive.composite": "composite",
    "symloss.verify.checks": "check_family Report",
    "symloss.codegen": "generate_source build_module lambdify",
    "symloss.verify": "audit_paper check_formula Report Claim",
    "symloss.verify.reference": "Reference Truth Undetermined",
    "symloss.verify.reproduce": "reproduce",
}
RISK = "shift=0, gradient=False"
POLICY = "deductible=0, limit=inf, coinsurance=1, shift=0, payment"
GENERATED = {
    "c": "k, a, b, gamma=-inf, *, method='mwm'",
    "c_derivative": "k, theta, sigma, *, wrt, a, b, t=-inf, method='mwm'",
    "c_star": "k, a, b, gamma=-inf, *, method='mwm'",
    "moment_covariance": "theta, sigma, *, a, b, t=-inf, method='mwm'",
    "jacobian": "theta, sigma, *, a, b, t=-inf, method='mwm'",
    "log_likelihood": "x, theta, sigma, *, t=-inf, T=inf, payment",
    "score": "x, theta, sigma, *, t=-inf, T=inf, payment, parameters='theta'",
    "fisher": "theta, sigma, *, t=-inf, T=inf, payment, parameters='theta'",
    "covariance": "theta, sigma, *, a=0, b=0, t=-inf, T=inf, payment, method='mwm'",
    "are": "theta, sigma, *, a, b, t=-inf, T=inf, payment, method='mwm'",
    "mean": f"theta, sigma, *, {RISK}",
    "trimmed_mean": f"theta, sigma, *, a, b, {RISK}",
    "winsorized_mean": f"theta, sigma, *, a, b, {RISK}",
    "value_at_risk": f"theta, sigma, *, p, {RISK}",
    "tail_value_at_risk": f"theta, sigma, *, p, {RISK}",
    "proportional_hazard": f"theta, sigma, *, p, {RISK}",
    "limited_mean": f"theta, sigma, *, w, {RISK}",
    "lev": f"theta, sigma, *, {POLICY}, gradient=False",
    "payment_cdf": f"y, theta, sigma, *, {POLICY}",
    "payment_pdf": f"y, theta, sigma, *, {POLICY}",
    "payment_quantile": f"p, theta, sigma, *, {POLICY}",
}
FLAGS = {
    "pipeline": "--out --samples",
    "generate": "--out --check",
    "check": "--module --samples --seed --workers --all --json",
    "show": "--model --latex --list --k --method --payment --wrt --parameters --gradient --at",
    "appendix": "--out --parameter --deductible --limit --force",
    "tables": "--json",
    "fit": "--example --column --payment --amounts --deductible --limit "
    "--deductible-column --limit-column --unlimited --coinsurance --shift "
    "--at-deductible --method --a -a --b -b --model --fix --level --p --plot --force --json "
    "--censored-column --upper-column --weight-column --interval --bootstrap --seed "
    "--sheet --delimiter --decimal --encoding --header-row --skip-blank --totals",
    "verify": "--notation --model --data --json --html --force --all --strict",
    "formula": "--notation --model --section --json",
    "notation": "--model --out --force",
    "simulate": "--model --theta --sigma --parameter --fix --shift --deductible --limit "
    "--payment --size "
    "--samples --method --seed --workers --dask --checkpoint --out --force --json",
    "reproduce": "--out --data --samples --seed --workers --force --json",
}
AUDIT = {
    "attributes": "claims checked refuted new_refutations trusted source notation model coverage "
    "needs notes symbols displays headline conclusion counts assumptions to_dict to_html",
    "report keys": "format_version source notation model coverage summary notes trusted needs "
    "claims displays symbols",
    "claim keys": "id lines file verdict detail kind label display printed understood right edit "
    "evidence equality trusted assumed needs fingerprint acknowledged",
}


def arguments(function):
    signature = inspect.signature(function)
    bare = [
        parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1]


@pytest.mark.parametrize("package", NAMES)
def test_public_names(package, root):
    module = importlib.import_module(package)
    assert set(module.__all__) == set(NAMES[package].split())
    assert all(hasattr(module, name) for name in module.__all__)
    row = re.search(rf"\| `{package}` \|(.*)\|", (root / "docs" / "reference.md").read_text())
    assert set(re.findall(r"`(\w+)`", row[1])) == set(module.__all__)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_functions_of_a_generated_module(family):
    module = load_module(family)
    others = {"METHODS", "ROUTES", "AccuracyWarning", "DomainWarning"}
    assert {
        name: arguments(getattr(module, name)) for name in {*module.__all__} - others
    } == GENERATED


def test_the_arguments_of_fit():
    assert arguments(fit) == (
        "values, *, payment, amounts, deductible=0, limit=inf, coinsurance=1, shift=0, "
        "method='mwm', a=None, b=None, model='lognormal', at_deductible='exclude', fixed=None, "
        "censored=None, upper=None, weights=None"
    )


def test_the_arguments_and_results_of_the_audit():
    assert arguments(audit_paper) == (
        "manuscript=None, *, notation=None, model=None, data=None, progress=None"
    )
    assert arguments(check_formula) == "latex, *, notation=None, model=None, section=None"
    report, claim = Report("a.tex", "", ()), Claim("x", (1, 1), "proved", "")
    assert all(hasattr(report, name) for name in AUDIT["attributes"].split())
    assert set(report.to_dict()) == set(AUDIT["report keys"].split())
    assert set(claim.to_dict()) == set(AUDIT["claim keys"].split())


@pytest.mark.parametrize("keyword", ["bundled", "none"])
def test_the_keywords_of_notation(symloss, keyword):
    result = symloss("formula", "1 + 1 = 2", "--notation", keyword, "--json")
    assert json.loads(result.stdout)["notation"] == keyword


def test_commands_and_flags():
    commands = {name: main.get_command(None, name) for name in main.list_commands(None)}
    found = {
        name: {flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"}
        for name, command in commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_help_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from symloss.cli.main import main; main(['--help'], standalone_mode=False); "
        "assert not {'numpy', 'sympy', 'pandas', 'rich'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path, capture_output=True)


def test_every_source_folder_is_packaged(root):
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join(["symloss", *path.parent.relative_to(root).parts])
        for top in ("cli", "codegen", "derive", "numeric", "verify")
        for path in (root / top).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
