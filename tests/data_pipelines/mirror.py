"""A local server that answers as FRED, BLS and the Census Bureau do, and misbehaves on request."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import data_pipelines

SNAPSHOT = Path(data_pipelines.__file__).parent / "snapshot"
GAINS, LOSSES = "BDS0000000000000000110001RQ5", "BDS0000000000000000110004RQ5"
HANG, BREAK_OFF = "hang", "break off"


def values_in(path):
    """A FRED download as {day: text}."""
    return dict(line.split(",") for line in path.read_text().splitlines()[1:])


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file() and path.suffix != ".lock"}


def served(mirror, name):
    return [float(value or "nan") for value in mirror.series[name].values()]


def _made_up(first_year, months, level):
    days = [f"{year}-{month:02}-01" for year in range(first_year, 2026) for month in months]
    return {day: str(level + i % 7) for i, day in enumerate(days)}


class Mirror:
    def __init__(self):
        self.series = {path.stem: values_in(path) for path in SNAPSHOT.glob("*.csv")}
        self.series["JTSJOL"] = _made_up(2001, range(1, 13), 4000)
        self.series["LNS17100000"] = _made_up(1991, range(1, 13), 2000)
        self.series["LNS17400000"] = _made_up(1991, range(1, 13), 1800)
        self.series[GAINS] = dict(list(_made_up(1992, (1, 4, 7, 10), 6).items())[2:])
        self.series[LOSSES] = dict(list(_made_up(1992, (1, 4, 7, 10), 5).items())[2:])
        self.files = {}  # by path
        self.script = []  # the next replies: (status, body[, headers]), HANG, BREAK_OFF, or None for usual
        self.requests = []
        self.page_size, self.bls_years, self.bls_admits_cut = 100_000, 10, True

    def __enter__(self):
        self.closing = threading.Event()
        self.server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self.server.mirror = self
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.urls = {"fred_url": self.url, "bls_url": self.url}
        threading.Thread(target=self.server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()

    def answer(self, path, asked):
        if path in self.files:
            return 200, self.files[path]
        if path in ("/graph/fredgraph.csv", "/graph/alfredgraph.csv") and asked["id"] in self.series:
            vintage = asked.get("vintage_date")
            name = asked["id"] + (f"_{vintage.replace('-', '')}" if vintage else "")
            lines = (f"{day},{value}\n" for day, value in self._known(asked["id"], vintage))
            return 200, f"observation_date,{name}\n" + "".join(lines)
        if path == "/fred/series/observations":
            if asked["series_id"] not in self.series:
                return 400, '<error code="400" message="Bad Request. The series does not exist." />'
            rows = self._known(asked["series_id"], asked.get("realtime_end"))
            page = rows[int(asked.get("offset", 0)) :][: self.page_size]
            items = "".join(f'<observation date="{day}" value="{value or "."}"/>' for day, value in page)
            return (
                200,
                f'<?xml version="1.0" ?><observations count="{len(rows)}">{items}</observations>',
            )
        if path == "/publicAPI/v2/timeseries/data/":
            return 200, self._bls(asked)
        return 404, "<html><body>Not found</body></html>"

    def _known(self, name, day):
        return [(d, value) for d, value in self.series[name].items() if day is None or d[:7] < day[:7]]

    def _bls(self, asked):
        first, last, messages, series = int(asked["startyear"]), int(asked["endyear"]), [], []
        if last - first >= self.bls_years:
            last = first + self.bls_years - 1
            if self.bls_admits_cut:
                messages.append(f"Year range has been reduced to the system-allowed limit of {self.bls_years} years.")
        for name in asked["seriesid"]:
            if name not in self.series:
                messages.append(f"Series does not exist for Series {name}")
            data = [
                {
                    "year": day[:4],
                    "period": f"Q0{int(day[5:7]) // 3 + 1}" if name.startswith("BD") else f"M{day[5:7]}",
                    "value": value or "-",
                    "footnotes": [{}],
                }
                for day, value in reversed(self.series.get(name, {}).items())
                if first <= int(day[:4]) <= last
            ]
            series.append({"seriesID": name, "data": data})
        return json.dumps({"status": "REQUEST_SUCCEEDED", "message": messages, "Results": {"series": series}})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._reply(dict(parse_qsl(urlsplit(self.path).query)))

    def do_POST(self):
        self._reply(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def _reply(self, asked):
        mirror, path = self.server.mirror, urlsplit(self.path).path
        mirror.requests.append((path, asked))
        scripted = mirror.script.pop(0) if mirror.script else None
        if scripted == HANG:
            mirror.closing.wait()
            return
        status, body, *headers = scripted if isinstance(scripted, tuple) else mirror.answer(path, asked)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if scripted == BREAK_OFF else body)

    def log_message(self, *_):
        pass
