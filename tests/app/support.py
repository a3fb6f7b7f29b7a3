"""Drives the planner: through its replies, as a running program, and in a browser."""

import contextlib
import http.client
import json
import os
import signal
import subprocess
import tomllib
from urllib.parse import urlsplit

import lxml.html

from medreport.app.editing import Edit
from medreport.app.replying import ChangeRequest, reply_to
from tests.support import ROOT, program


def example(name):
    return (ROOT / f"examples/{name}.toml").read_text("utf-8")


class Session:
    """Does what the page does with each reply, without a browser."""

    def __init__(self, text):
        self.text, self.shown = text, []
        self.send()

    def send(self, *edits):
        self.reply = reply_to(ChangeRequest(text=self.text, edits=list(edits), shown=self.shown))
        self.text = self.reply["text"]
        if "form" in self.reply:
            self.form = lxml.html.fragment_fromstring(self.reply["form"], create_parent="form")
            self.shown = self.form.xpath("//@name")
        return self

    def do(self, action, name="", text="", names=()):
        if action == "way":
            self.shown = [text, *(n for n in self.shown if not f"{n}.".startswith(f"{name}."))]
        return self.send(Edit(action=action, name=name, text=text, names=list(names)))

    def type(self, name, text):
        assert name in self.shown, name
        return self.do("set", name, text)

    @property
    def content(self):
        return tomllib.loads(self.text)

    @property
    def errors(self):
        """Each message, by the field that shows it."""
        fields = self.form.xpath("//@data-field")
        return {
            next((name for name in each["fields"] if name in fields), None): each["message"]
            for each in self.reply["complaints"]
        }

    def options(self, name):
        return self.form.xpath("//select[@name=$name]/option/@value", name=name)

    def ways(self, name):
        return self.form.xpath("//select[@data-way=$name]/option/@value", name=name)


class Running:
    """The real program, on a port of this computer's loopback."""

    def __init__(self, *arguments, prelude=None, cwd=None, **variables):
        command = program("app", "--no-browser", *arguments, prelude=prelude)
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | variables,
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.communicate()[1]
        self.port = urlsplit(self.address).port

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)

    def request(self, path, body=None, **headers):
        with contextlib.closing(self.connection()) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.content = response.read()
            return response

    def job(self, name, file=b"", /, **order):
        response = self.request(f"/job/{name}", json.dumps(order).encode() + b"\n" + file)
        assert response.status == 200, response.content
        return json.loads(response.content.splitlines()[-1])["result"]

    def stop(self, number=signal.SIGINT):
        """Return the exit status and standard error, which workers hold open while they live."""
        self.process.send_signal(number)
        errors = self.process.communicate(timeout=60)[1]
        return self.process.returncode, errors

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.stop()
