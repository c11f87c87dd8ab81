"""The manual's commands run, what it names exists, and its simulated examples give its figures.

In an `sh` block, a command that is not meant to exit with 0 says so in a comment: `# exit 3`.
"""

import ast
import io
import json
import math
import os
import pkgutil
import re
import shlex
import subprocess
import sys
from functools import cache
from itertools import accumulate

import pytest
import typer.main

import calorig.cli
from calorig.domain.evaluation import findings_of
from calorig.domain.messages import catalogue
from calorig.domain.uncertainty import METER_TERMS
from calorig_core.fixed import PPB_PER_PCT, UJ_PER_WH
from tests.support import CALORIG, ROOT, SAMPLES, cli_here, make_rig, run_on

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = typer.main.get_command(calorig.cli.app)
SERVERS = ("sim", "serve")
RUN_PY = ("test", "wine", "fetch", "lint", "bench", "image", "board")  # its own verbs, which install or test

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
SHELL_COMMAND = re.compile(r"^.*<<'?(\w+)'?\n(?s:.*?)^\1$|^[^#\s].*$", re.M)
ASSIGNMENT = re.compile(r"[A-Z_]+=.*")
OPTION = re.compile(r"--[a-z][a-z0-9-]*|-[a-z]")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(text):
    return [(language, code.replace("\\\n", " ")) for language, code in BLOCK.findall(text)]


def prose(text):
    return BLOCK.sub("", text)


@cache
def sources():
    return [read(path) for folder in ("host", "tools") for path in (ROOT / folder).rglob("*.py")]


def status_of(command, patch):
    """calorig runs in this process, which saves its imports. All else goes to a shell."""
    if re.search(r"[|<>$;&]", command.partition(" # ")[0]):
        return in_a_shell(command)
    words = shlex.split(command.replace("python3 tools/run.py", "calorig"), comments=True)
    with patch.context() as for_one_command:
        target = patch if words[0] == "export" and words.pop(0) else for_one_command
        while words and ASSIGNMENT.fullmatch(words[0]):
            target.setenv(*words.pop(0).split("=", 1))
        if not words:
            return 0
        if words[0] != "calorig":
            return in_a_shell(command)
        if words[1] in RUN_PY:
            assert "tools/run.py" in command
            return 0
        if words[1] in SERVERS:
            return started_and_stopped(words[1:])
        for_one_command.setattr(sys, "argv", words)
        for_one_command.setattr(sys, "stdin", io.StringIO())
        with pytest.raises(SystemExit) as ended:
            calorig.cli.main()
        return ended.value.code


def in_a_shell(command):
    if os.name == "nt":
        pytest.skip("the rest of this page's examples need a POSIX shell")
    function = f'calorig() {{ {shlex.join(CALORIG)} "$@"; }}\n'
    arguments = ["bash", "-e", "-o", "pipefail", "-c", function + command]
    return subprocess.run(arguments, stdin=subprocess.DEVNULL, timeout=240).returncode


def started_and_stopped(arguments):
    command = [*CALORIG, *arguments, "--port", "0"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as server:
        try:
            return 0 if "127.0.0.1" in server.stdout.readline() else server.wait(60) or "no address"
        finally:
            server.kill()


def run_examples(text, patch):
    for language, code in blocks(text):
        if language == "python":
            exec(code, {"__name__": "example"})
        for command in SHELL_COMMAND.finditer(code) if language == "sh" else ():
            stated = re.search(r"# exit (\d+)", command[0])
            assert status_of(command[0], patch) == (int(stated[1]) if stated else 0), command[0]


def options(command):
    return {"--help", "-h"} | {
        name for parameter in command.params for name in parameter.opts + parameter.secondary_opts
    }


def all_options(command):
    return options(command).union(*map(all_options, getattr(command, "commands", {}).values()))


def unknown_in_command(words):
    command = COMMAND
    while hasattr(command, "commands") and words and re.fullmatch(r"[a-z][a-z-]*", words[0]):
        if words[0] not in command.commands:
            return words[:1]
        command, words = command.commands[words[0]], words[1:]
    return [word for word in words if OPTION.fullmatch(word) and word not in options(command)]


def unknown_in(code):
    """The verbs, options, benchmarks, variables, modules and files in a piece of code that do not exist."""
    words = re.split(r" [|#>]", code)[0].split()
    while words and ASSIGNMENT.fullmatch(words[0]):
        words.pop(0)
    if words[:2] == ["python3", "tools/run.py"]:
        words = words[2:] if words[2:] and words[2] in RUN_PY else ["calorig", *words[2:]]
    first, second = [*words, "", ""][:2]
    if first == "calorig" or first in COMMAND.commands:
        yield from unknown_in_command(words[first == "calorig" :])
    elif first == "bench" and second.islower() and not (ROOT / "tools" / "benchmarks" / f"{second}.py").exists():
        yield second
    elif OPTION.fullmatch(first) and first not in all_options(COMMAND) and not in_the_source(f'"{first}"'):
        yield first
    yield from (name for name in re.findall(r"CALORIG_\w+", code) if not in_the_source(name))
    for path in re.findall(r"(?<![\w/])(?:host|shared|firmware|tests|tools|\.ci)/[a-z0-9_/.-]*(?=\s|$)", code):
        if not (ROOT / path).exists():
            yield path
    if re.fullmatch(r"calorig(\.\w+)+", code):
        try:
            pkgutil.resolve_name(code)
        except (ImportError, AttributeError):
            yield code


def in_the_source(text):
    return any(text in source for source in sources())


def unknown_names(text):
    lines = [line for language, code in blocks(text) if language in ("sh", "text") for line in code.splitlines()]
    inline = [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose(text))]
    return [f"{name} in `{code}`" for code in lines + inline for name in unknown_in(code)]


def links(text):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(text)) if "://" not in link]


def broken_links(text, page):
    def resolves(name, _, anchor):
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    return [link for link in links(text) if not resolves(*link.partition("#"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(read(page)), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("calorig.support.ports.on_usb", list)  # an example must not reach a unit on this PC
    assert os.environ["CALORIG_HOME"].startswith(str(tmp_path))
    return monkeypatch


@each_page
def test_the_page_holds(page, newcomer):
    text = read(page)
    assert unknown_names(text) == []
    assert broken_links(text, page) == []
    run_examples(text, newcomer)


def test_the_changelog_links_to_what_exists():
    assert broken_links(read(ROOT / "CHANGELOG.md"), ROOT / "CHANGELOG.md") == []


def test_a_stale_page_is_noticed(newcomer):
    stale = ["calorig verfy", "runs lst", "unit show --plot X", "--no-such", "bench none", "CALORIG_NONE=1"]
    for code in [*stale, "python3 tools/run.py tests", "tools/none.py", "calorig.lab.none"]:
        assert len(unknown_names(f"`{code}`")) == len(unknown_names(f"```text\n{code}\n```")) == 1, code
    assert broken_links("[a](none.md) [b](#none) [c](#limits) [d](LICENSE)", PAGES[0]) == ["none.md", "#none"]
    for command in ("calorig runs show none", "calorig --version # exit 1", "calorig sim none.toml", "false | cat"):
        with pytest.raises(AssertionError):
            run_examples(f"```sh\n{command}\n```", newcomer)


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(read(PAGES[0])))


def test_the_formats_page_links_every_sample():
    listed = {link.rpartition("/")[2] for link in links(read(ROOT / "docs" / "formats.md"))}
    assert {path.name for path in SAMPLES.iterdir()} <= listed


def test_troubleshooting_quotes_real_messages():
    nodes = [node for source in sources() for node in ast.walk(ast.parse(source))]
    messages = "\n".join(node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
    messages += "\n".join(words for entry in catalogue().values() for words in entry.values())
    quoted = re.findall(r"“([^”]+)”", read(ROOT / "docs" / "troubleshooting.md"))
    assert len(quoted) > 40
    assert [quote for quote in quoted if any(part.strip() not in messages for part in quote.split("…"))] == []


def missing_from(name, *phrases):
    text = " ".join(read(ROOT / "docs" / f"{name}.md").split())
    return [phrase for phrase in phrases if phrase not in text]


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def test_the_worked_verdict_is_that_of_its_run(tmp_path):
    scenario = re.search(r"^\[meter\].*?(?=^END)", read(ROOT / "docs" / "verdict.md"), re.M | re.S)[0]
    (tmp_path / "reed.toml").write_text(scenario)
    run = calorig.verify(f"sim:{tmp_path / 'reed.toml'}", profile="mbus", wires=4, yes=True)
    findings, kwh = findings_of(run), 1000 * UJ_PER_WH
    evidence, point, (estimate,) = findings.evidence, run.points[2], findings.results[3].estimates
    series = [
        row(
            f"`{one.series.role}`",
            one.point.number,
            f"{one.series.began_after_ms / 1000:.0f} s",
            len(one.turns),
            sum(turn.dose.pulses for turn in one.turns),
            f"{one.true_uj / kwh:.3f}",
            one.rise_uj // kwh,
        )
        for one in evidence.digests[:-1]
    ]
    pulses = list(accumulate((turn.dose.pulses for turn in estimate.digest.turns), initial=0))
    steps = list(accumulate((turn.rise_uj // kwh for turn in estimate.digest.turns), initial=0))
    ((after_ms, left_ppb),) = evidence.decay
    settle_s = [evidence.settle_ms(one.point, evidence.previous_nk(one)) // 1000 for one in evidence.digests[2:4]]
    assert not missing_from(
        "verdict",
        " ".join(series),
        row("Pulses so far", *pulses),
        row("Steps so far", *steps),
        f"{left_ppb / PPB_PER_PCT:.1f} % was left after {after_ms // 1000} s",
        "after {} s at point 3, and after {} s at the others".format(*settle_s),
        f"truly {point.true_energy_wh / 1000 / pulses[-1]:.6f} kWh",
        f"{point.measured_energy_wh / 1000:.3f} kWh for {pulses[-1]} pulses",
        f"**{point.error_pct:+.3f} %**",
        f"`energy_step`, {point.budget['energy_step']:.3f} %",
        f"{estimate.resolution_ppb / PPB_PER_PCT:.3f} % away",
        f"{point.mpe_pct:.2f} − {point.uncertainty_pct:.3f} = {point.accept_limit_pct:.3f} %",
    )


@pytest.mark.parametrize(
    ("profile", "about", "meter"),
    [
        ("multical-803", "2 s", ""),
        ("mbus", "16 s, 10 l reed", 'protocol = "mbus"\nkind = "heat"\nlitres_per_pulse = 10'),
    ],
    ids=["multical-803", "mbus"],
)
def test_the_cost_of_a_check_and_of_learning(profile, about, meter, tmp_path):
    (tmp_path / "meter.toml").write_text(f"[meter]\nnoise_k = 0.014\n{meter}")
    bench = ("--unit", f"sim:{tmp_path / 'meter.toml'}", "--profile", profile, "--wires", "4", "--yes", "--json")
    check = json.loads(cli_here("verify", "--check-meter", *bench).stdout)
    learnt = json.loads(cli_here("meter", "learn", "-o", tmp_path / "learnt.toml", *bench).stdout)
    learning = f"{learnt['bench_time_s'] / 60:.0f} minutes, {learnt['added_wh'] / 1e6:.1f} MWh"
    checking = f"{check['bench_time_s'] / 60:.0f} minutes"
    assert not missing_from("figures", row(f"`{profile}`, {about}", checking, learning))


def test_the_units_own_uncertainty_at_the_first_point():
    def own_pct(plan="default", wires=4, **unit):
        run = run_on(make_rig(unit=unit, kind="heat", wires=wires), plan=plan, points=[1], wires=wires)
        return {term: 2 * pct for term, pct in run.points[0].budget.items() if term not in METER_TERMS}

    new, old = (math.hypot(*own_pct("functional", board="starter", age_days=age).values()) for age in (0, 365))
    assert not missing_from("first-day", f"is {new:.1f} %, and grows to {old:.1f} % in a year")
    assert not missing_from(
        "uncertainty",
        f"a U of {own_pct(wires=2)['contacts']:.2f} % at 3.3 K",
        f"U = {math.hypot(*own_pct().values()):.2f} % there",
    )


def test_the_budgets_example_ends_as_the_page_says(tmp_path):
    budget = re.search(r"^title = .*?(?=^EOF)", read(ROOT / "docs" / "calculations.md"), re.M | re.S)[0]
    (tmp_path / "resistor.toml").write_text(budget, encoding="utf-8")
    last_line = cli_here("budget", tmp_path / "resistor.toml").stdout.splitlines()[-1].strip()
    assert not missing_from("calculations", f"`{last_line}`")
