"""The `neuropso` command."""

import argparse
import io
import json
import shlex
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Any, NoReturn

import neuropso
from neuropso.catalog import ALGORITHMS, imported, resolve
from neuropso.comparison.call import MEASURES, FailedRunsWarning
from neuropso.core.jit import announcing_compilation
from neuropso.core.settings import whole_number
from neuropso.method.beyond.competition import Competition
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, function_name
from neuropso.method.swarms import WALLS

CHOICES = {
    "settings": "the settings of the benchmark, such as default,correlated, or JSON for one of your own",
    "functions": "the functions, such as f1,f5, or cec1,cec8 for the competition",
    "algorithms": "the algorithms, such as ctr,neuro-pso, or module:name for your own",
    "seeds": "the seeds, such as 0,1 or 0-14",
    "environments": "the number of environments in each run",
    "algorithm_settings": 'parameters of the algorithms as JSON, such as {"ctr": {"sleep_radius": 1}}',
}


class WholeNames(argparse.HelpFormatter):
    """The usual one breaks a line within a name such as gcm-pso."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=WholeNames, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def say_compiling() -> None:
    print("neuropso: compiling, which later runs skip", file=sys.stderr, flush=True)


def chosen_benchmark(options: argparse.Namespace, length: int | None) -> tuple[str, Any]:
    """Its name, and the benchmark itself."""
    from neuropso.study.grid import benchmark_at

    given = options.function
    if ":" not in given and not given.lower().startswith("cec"):
        name = function_name(given)
        return name, GMPB(name, options.setting, options.seed, length or 30)
    if options.setting != "default":
        raise ValueError(f"a setting changes GMPB's functions, and {given} is not one")
    if ":" in given:
        return given.partition(":")[2], benchmark_at(given)(options.seed)
    benchmark = Competition(given, options.seed, length or 100)
    return benchmark.name, benchmark


def write_replay(options: argparse.Namespace, algorithm: Any, benchmark: str) -> dict[str, Any]:
    """Trace the run, and return its measurements."""
    if not options.html.parent.is_dir():  # so that a bad path costs no run
        raise ValueError(f"cannot write {options.html}: its folder does not exist")
    choices = {name: getattr(options, name) for name in ("seed", "environments", "setting", "walls")}
    traced = neuropso.trace({options.algorithm: algorithm}, benchmark, **choices)
    traced.to_html(options.html)
    return traced.measurements


def run(options: argparse.Namespace) -> None:
    length = None if options.environments is None else whole_number(options.environments, "environments")
    algorithm = resolve(options.algorithm)
    from threadpoolctl import threadpool_limits

    from neuropso.study.run import measure, seed_global_generators

    if ":" in options.function:  # its import comes first, as in a worker
        imported(options.function)
    seed_global_generators(whole_number(options.seed, "seed", least=0))
    function, benchmark = chosen_benchmark(options, length)
    title = f"{function}, seed {options.seed}"
    if function in FUNCTIONS and ":" not in options.function:
        title = f"{function}, {options.setting} setting: {benchmark}"
    with threadpool_limits(1), announcing_compilation(say_compiling):
        if options.html:
            result = write_replay(
                options, algorithm, options.function if ":" in options.function else function
            )
        else:
            result = measure(benchmark, algorithm, options.walls or "stop", options.seed, length)
    if options.json:
        names = {"setting": options.setting, "function": function, "algorithm": options.algorithm}
        print(json.dumps(names | {"seed": options.seed, "environments": len(result["errors"])} | result))
    else:
        summary = (
            "error {error:.4g}, offline error {offline_error:.4g}, {evaluations} evaluations, {seconds:.1f} s"
        )
        print(f"{options.algorithm} on {title}")
        print(summary.format(**result))
    if min(result["errors"]) < -1e-9:
        print("neuropso: some errors are negative; check the `optimum` of each landscape", file=sys.stderr)


def repeating(failure: Any, options: argparse.Namespace) -> str:
    """The command that repeats a failed run of `compare`. A setting of the user's own has none."""
    given = ",".join([options.algorithms, *options.benchmarks]).replace(",", " ").split()
    addresses = {name.partition(":")[2]: name for name in given if ":" in name}
    benchmark, _, setting = failure.benchmark.partition(", ")  # a sweep adds the setting
    setting = setting or options.settings or options.setting
    if setting not in (*SETTINGS, "competition"):
        return ""
    words = [addresses.get(benchmark, benchmark.replace("F", "cec"))]
    words += ["--algorithm", addresses.get(failure.algorithm, failure.algorithm), "--seed", failure.seed]
    if options.environments:
        words += ["--environments", options.environments]
    if setting != "default" and words[0] in FUNCTIONS:
        words += ["--setting", setting]
    if options.walls:
        words += ["--walls", options.walls]
    return shlex.join(["neuropso", "run", *map(str, words)])


def compare(options: argparse.Namespace) -> None:
    shared = [
        "seeds",
        "environments",
        "setting",
        "settings",
        "walls",
        "measure",
        "skip",
        "jobs",
        "scheduler",
        "store",
    ]
    if options.out:
        options.out.expanduser().mkdir(parents=True, exist_ok=True)  # so that a bad path costs no runs
    with warnings.catch_warnings(action="ignore", category=FailedRunsWarning):  # the verdict names them
        study = neuropso.compare(
            options.algorithms,
            ",".join(options.benchmarks),
            **{name: getattr(options, name) for name in shared},
        )
    print(study)
    if options.out:
        print(f"\nThe table, the figures and the runs are in {study.save(options.out)}")
    if study.failures:
        command = repeating(study.failures[0], options)
        hint = f". To repeat the first in one process: {command}" if command else ""
        raise RuntimeError(f"{len(study.failures)} of the runs failed{hint}")


def reproduce(options: argparse.Namespace) -> None:
    from neuropso.comparison.profiles import own_verdicts
    from neuropso.study.plan import output_folder, plan, store_path
    from neuropso.study.reproduce import reproduce
    from neuropso.study.suite import RunsFailed

    if ":" in (options.functions or ""):
        raise ValueError("the paper's tables have no row for a benchmark of your own; use `neuropso compare`")
    choices = {name: getattr(options, name) for name in CHOICES}
    failed = None
    try:
        reproduce(options.profile, options.out, options.jobs, options.scheduler, options.stored_only, choices)
    except RunsFailed as error:
        failed = error
    store = store_path(output_folder(options.profile, options.out, choices.values()), options.profile)
    for verdict in own_verdicts(plan(options.profile, **choices), store, options.stored_only):
        print(f"\n{verdict}")
    if failed:
        raise failed


def verify(options: argparse.Namespace) -> None:
    from neuropso.checkout import CHECKOUT
    from neuropso.study.verify import verify

    path = options.store or Path(CHECKOUT or ".", "runs", "paper.jsonl")
    sys.exit(0 if verify(path, options.sample, options.seed) else 1)


def parser() -> Parser:
    top = Parser(prog="neuropso", description=neuropso.__doc__)
    top.add_argument("--version", action="version", version=neuropso.__version__)
    commands = top.add_subparsers(required=True)

    algorithms = f"{', '.join(ALGORITHMS)}, or module:name for your own"
    functions = ", ".join(FUNCTIONS)
    benchmarks = f"the paper's {functions}, the competition's cec1 to cec12, or module:name for your own"
    settings = f"the setting of the paper's functions: {', '.join(SETTINGS)}"
    environments = (
        "the number of environments (periods between changes) in a run; default: 30 for the paper's "
        "functions, 100 for the competition's, and all that your own benchmark has"
    )
    walls = "boundary handling for particles: stop is clamping, and mirror is reflection; default: stop"
    jobs = "the number of worker processes; default: one for each core"
    scheduler = "perform the runs on the Dask cluster whose scheduler has this address"

    one = commands.add_parser(
        "run",
        help="run one algorithm on one benchmark",
        description="Run one algorithm on one benchmark, and print two errors. The first is the best error "
        "before change, which is measured at the end of each environment. The offline error is averaged "
        "over all evaluations.",
    )
    one.add_argument("function", help=benchmarks)
    one.add_argument("--algorithm", default="neuro-pso", help=f"{algorithms}; default: neuro-pso")
    one.add_argument("--setting", default="default", help=settings)
    one.add_argument(
        "--seed", type=int, default=0, metavar="N", help="fixes the landscapes and the search; default: 0"
    )
    one.add_argument("--environments", type=int, metavar="N", help=environments)
    one.add_argument("--walls", choices=WALLS, help=walls)
    one.add_argument(
        "--html", type=Path, metavar="FILE", help="also write an animated replay of the run, for a browser"
    )
    one.add_argument("--json", action="store_true", help="print the results as one JSON object")
    one.set_defaults(action=run)

    pair = commands.add_parser(
        "compare",
        help="test whether algorithms are better than a reference",
        description="Run every algorithm on the same benchmarks and seeds, and test each against the first.",
    )
    pair.add_argument("benchmarks", nargs="+", help=benchmarks)
    pair.add_argument(
        "--algorithms",
        required=True,
        metavar="A,B",
        help=f"the algorithms, with the reference first; choose from {algorithms}",
    )
    pair.add_argument("--seeds", default="0-14", help="the seeds, such as 0,1 or 1000-1009; default: 0-14")
    pair.add_argument("--environments", type=int, metavar="N", help=environments)
    pair.add_argument("--setting", default="default", help=settings)
    pair.add_argument(
        "--settings",
        help='compare in several settings: give their names, or JSON such as {"calm": {"shift": [1, 1]}}',
    )
    pair.add_argument("--walls", choices=WALLS, help=walls)
    pair.add_argument(
        "--skip", type=int, default=0, metavar="N", help="leave the first N environments out of the errors"
    )
    pair.add_argument(
        "--out", type=Path, metavar="DIR", help="write the table, the figures and the runs into this folder"
    )
    pair.add_argument(
        "--measure",
        default="error",
        choices=list(MEASURES),
        help="test the best error before change (error, the default) or the offline error",
    )
    pair.add_argument("--jobs", type=int, metavar="N", help=jobs)
    pair.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    pair.add_argument(
        "--store", type=Path, metavar="FILE", help="keep the runs in this file, and reuse those that it holds"
    )
    pair.set_defaults(action=compare)

    suite = commands.add_parser(
        "reproduce",
        help="repeat the paper's study, or a part of it",
        description="Perform the runs of a profile, which is a named set of runs, and write the tables and "
        "figures. An interrupted command resumes when you run it again.",
    )
    suite.add_argument(
        "--profile",
        default="quick",
        help="from smallest to largest: smoke, first, quick (the default) or paper; or competition",
    )
    suite.add_argument(
        "--out",
        metavar="DIR",
        help="the folder for the results; default: neuropso-output/PROFILE, or the clone itself for the "
        "unmodified paper and competition profiles",
    )
    suite.add_argument("--jobs", type=int, metavar="N", help=jobs)
    suite.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    suite.add_argument(
        "--stored-only",
        action="store_true",
        help="perform no new runs, and use the stored ones even if older code made them",
    )
    replacements = suite.add_argument_group("options that replace the profile's own choices")
    for name, meaning in CHOICES.items():
        kind = {"environments": int, "algorithm_settings": json.loads}.get(name, str)
        replacements.add_argument("--" + name.replace("_", "-"), type=kind, help=meaning)  # type: ignore[arg-type]
    suite.set_defaults(action=reproduce)

    check = commands.add_parser(
        "verify",
        help="check stored runs by repeating a sample of them",
        description="Check that stored runs could have come from this code, by repeating a sample of them.",
    )
    check.add_argument(
        "--store", type=Path, metavar="FILE", help="the file of runs to check; default: runs/paper.jsonl"
    )
    check.add_argument(
        "--sample",
        type=int,
        metavar="N",
        help="how many runs of each algorithm to repeat; default: one for each function, and at least six",
    )
    check.add_argument("--seed", type=int, metavar="N", help="fixes which runs are drawn")
    check.set_defaults(action=verify)
    return top


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path or a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parser().parse_args(arguments)
    try:
        options.action(options)
    except (ValueError, OSError, RuntimeError) as error:
        sys.exit(f"neuropso: error: {error}")
    except KeyboardInterrupt:
        print("\nneuropso: interrupted; a suite resumes when run again", file=sys.stderr)
        sys.exit(130)
