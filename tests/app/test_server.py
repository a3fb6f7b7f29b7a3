"""The running planner: its guards, its workers and its jobs."""

import base64
import contextlib
import io
import json
import signal
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor

import lxml.html
import pytest

import medreport
from medreport.core import limits
from tests.app.support import Running, Session, example
from tests.support import ROOT, run, run_json, saved

pytestmark = pytest.mark.slow

ENDLESS = {"text": example("diabetes"), "trials": 1_000_000}
PILOT = ROOT / "examples/simulated-pilot.csv"


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    folder = tmp_path_factory.mktemp("temporary")
    with Running("--port", 0, "--allow-host", "unit.example", TMPDIR=str(folder)) as running:
        running.folder = folder
        yield running


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Origin": "https://unit.example"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(planner, headers, status):
    response = planner.request("/change", '{"text": ""}', **headers)
    assert response.status == status
    assert response.getheader("content-security-policy").startswith("default-src 'none'")


def test_only_the_planners_own_files_are_served(planner):
    assert (
        planner.request("/static/main.js").getheader("content-type").startswith("text/javascript")
    )
    for path in ["/static/../server.py", "/static/..%2Fserver.py", "/static/server.py", "/job/x"]:
        assert planner.request(path).status == 404


@pytest.mark.parametrize("path", ["/change", "/job/open", "/job/calibrate"])
def test_a_body_past_its_limit_is_refused_before_it_is_sent(planner, path):
    response = planner.request(path, b"", **{"Content-Length": str(2 * limits.PILOT_BYTES)})
    assert (response.status, b"limit" in response.content) == (413, True)


def test_clients_at_once_each_get_their_own_answer(planner):
    def total(sd):
        edit = {"action": "set", "name": "outcome.sd", "text": str(sd)}
        body = json.dumps({"text": example("insomnia"), "edits": [edit], "shown": ["x"]})
        return json.loads(planner.request("/change", body).content)["total"]

    with ThreadPoolExecutor(20) as pool:
        totals = list(pool.map(total, range(4, 24)))
    content = Session(example("insomnia")).content
    designs = (content | {"outcome": content["outcome"] | {"sd": sd}} for sd in range(4, 24))
    assert totals == [medreport.calculate(each).verdict.randomized.total for each in designs]


def test_a_simulation_is_that_of_the_command(planner):
    page = lxml.html.fromstring(
        planner.job("simulate", text=example("diabetes"), trials=200)["html"]
    )
    study = run_json("simulate", ROOT / "examples/diabetes.toml", "--trials", 200)
    for name in ["nie_treated", "nde_control", "ate"]:
        _, found, false = page.xpath("//tr[@data-effect=$name]/td/text()", name=name)
        assert found.startswith(f"{100 * study['power']['planned'][name]['rate']:.1f}%")
        nulls = (null["planned"].get(name) for null in study["type_i_error"].values())
        assert false == f"{100 * max(each['rate'] for each in nulls if each):.1f}%"


def test_a_zip_holds_a_record_that_verifies_and_opens_again(planner, tmp_path):
    order = {"text": example("insomnia"), "name": "../my/trial.toml", "format": "txt"}
    built = planner.job("build", **order, zipped=True)
    zipfile.ZipFile(io.BytesIO(base64.b64decode(built["content"]))).extractall(tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == [f"_my_trial.{end}" for end in ("audit.json", "protocol.txt", "toml")]
    record = tmp_path / names[0]
    assert run("verify", record).exit_code == 0
    assert planner.job("open", record.read_bytes(), name=names[0])["text"] == example("insomnia")
    edited = record.read_bytes().replace(b'"total": ', b'"total": 1', 1)
    assert "has been edited" in planner.job("open", edited, name=names[0])["errors"][0]


def test_a_record_of_another_design_is_not_used(planner):
    record = planner.job("preview", text=example("insomnia"))["record"]
    changed = example("insomnia").replace("sd = 6", "sd = 7")
    found = json.loads(planner.job("preview", text=changed, record=record)["record"])
    assert found["design"]["text"] == changed


def test_a_draft_has_no_record_and_the_same_statement(planner):
    draft, whole = (
        planner.job("preview", text=example("diabetes"), draft=d) for d in (True, False)
    )
    assert (draft["record"], json.loads(whole["record"])["simulation"]["trials"]) == (None, 2000)
    pages = (lxml.html.fromstring(each["html"]) for each in (draft, whole))
    assert len({page.get_element_by_id("statement").text_content() for page in pages}) == 1


def test_a_pilots_estimates_are_those_of_calibrate_and_leave_no_file(planner, tmp_path):
    columns = planner.job("columns", PILOT.read_bytes(), name="pilot.csv")["columns"]
    assert columns == PILOT.read_text().splitlines()[1].split(",")
    flags = [("--treatment", "arm"), ("--mediator", "doses_taken"), ("--outcome", "sbp")]
    flags += [("--covariate", "age"), ("--treated", "coaching"), ("--mediator-at-least", "80")]
    session = Session(example("hypertension"))
    found = planner.job(
        "calibrate", PILOT.read_bytes(), name="p.csv", text=session.text, flags=flags
    )
    names = lxml.html.fromstring(found["html"]).xpath("//input/@value")
    session.do("pilot", text=found["design"], names=[n for n in names if "effects" not in n])
    run("calibrate", PILOT, *sum(flags, ()), "--bootstrap", 0, "-o", tmp_path / "p.toml")
    expected, now = Session((tmp_path / "p.toml").read_text()).content, session.content
    assert now["mediator"]["prevalence"] == expected["mediator"]["prevalence"]
    assert now["outcome"]["sd"] == expected["outcome"]["sd"]
    assert now["sources"]["outcome"]["sd"] == expected["sources"]["outcome"]["sd"]
    assert (now["effects"], now["design"]["attrition"]) == ({"nie": -1.0, "ate": -4.5}, 0.15)
    assert session.errors == {}
    kept = [path.read_bytes() for path in planner.folder.rglob("*") if path.is_file()]
    assert PILOT.read_bytes() not in kept

    other = Session(example("heart-failure")).do("pilot", text=found["design"], names=names)
    assert (other.errors, other.content["effects"]) == ({}, expected["effects"])
    assert other.content["design"]["estimands"] == ["nie_treated", "ate"]
    alike = Session(example("knee-pain")).do("pilot", text=found["design"], names=names)
    assert (
        alike.content["outcome"]["unit"] == Session(example("knee-pain")).content["outcome"]["unit"]
    )


def started(planner, job, order):
    """Return the connection of a job that has begun to report its progress."""
    connection = planner.connection()
    connection.request("POST", f"/job/{job}", json.dumps(order))
    assert b'"progress"' in connection.getresponse().readline()
    return contextlib.closing(connection)


def test_a_full_queue_refuses_and_a_stopped_job_frees_its_worker(tmp_path):
    prelude = "from medreport.core import limits; limits.WAITING_JOBS = 0"
    with Running("--port", 0, "--workers", 1, prelude=prelude, TMPDIR=str(tmp_path)) as planner:
        with started(planner, "simulate", ENDLESS):
            assert planner.request("/job/build", "{}").status == 503
            assert planner.request("/change", json.dumps({"text": ""})).status == 200
        assert "total" in planner.job("details", text=example("insomnia"))
        with started(planner, "simulate", ENDLESS):
            status, errors = planner.stop()
    assert (status, "Traceback" in errors, "ERROR" in errors) == (0, False, False)
    assert list(tmp_path.iterdir()) == []


def test_a_job_has_a_time_limit_and_no_worker_outlives_a_killed_server(tmp_path):
    prelude = "from medreport.core import limits; limits.JOB_SECONDS = 0.5"
    with Running("--port", 0, prelude=prelude, TMPDIR=str(tmp_path)) as planner:
        assert "limit of 0.5 seconds" in planner.job("simulate", **ENDLESS)["errors"][0]
        assert planner.stop(signal.SIGKILL)[0] == -signal.SIGKILL


def test_a_taken_port_and_a_wrong_file_are_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("app", "--port", taken.getsockname()[1])
    assert (result.exit_code, "Leave out --port" in result.stderr) == (2, True)
    result = run("app", saved("{}", tmp_path, "x.json"))
    assert (result.exit_code, "not an audit record" in result.stderr) == (2, True)
