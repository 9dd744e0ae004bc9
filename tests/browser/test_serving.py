import re
import shutil
import subprocess
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect

from served import Server, Tab, free_port, have_ended, wait_until

ROOT = Path(__file__).parents[2]
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@pytest.mark.long
def test_a_killed_worker_and_a_restart_cost_the_visitor_nothing(browser):
    port = free_port()
    with Server(port=port) as server:
        tab = Tab(browser, f"{server.url}?view=strip,cubes&N=9")
        tab.shows(-1, 2)
        tab.settled()
        for worker in server.workers():
            worker.kill()
        tab.type("omega", 8)
        tab.shows(-1, 0)
        expect(tab(".notice")).to_contain_text("Trying again")
        tab.settled()
        assert tab.faults == []
        left = server.processes()
        assert server.stop() == 0
        assert "Traceback" not in server.log
    wait_until(lambda: have_ended(left))
    expect(tab(".notice").last).to_contain_text("connection to the server is lost")
    expect(tab("[data-status=certified]")).to_have_count(0)
    with Server(port=port):
        tab.shows(-1, 0)
        expect(tab.card("cubes")).to_have_attribute("data-size", "9")
        tab.type("omega", 3.5)
        tab.shows(-1, 2)
        tab.close()


@pytest.mark.skipif(NGINX is None, reason="needs nginx")
def test_behind_nginx_with_a_prefix_a_password_and_a_lost_connection(browser, tmp_path):
    location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/serving.md").read_text(encoding="utf-8"), re.S)[1]
    port = free_port()
    with Server("--prefix", "w3lab", env={"W3LAB_PASSWORD": "sésame"}) as server:
        folders = "".join(
            f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        location = location.replace("http://127.0.0.1:5006", server.url.removesuffix("/w3lab/"))
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} "
            f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        command = [NGINX, "-e", "stderr", "-c", tmp_path / "nginx.conf"]
        nginx = subprocess.Popen(command)
        try:
            wait_until((tmp_path / "pid").exists)
            assert urllib.request.urlopen(f"http://127.0.0.1:{port}/w3lab/liveness").status == 200
            tab = Tab(browser, f"http://127.0.0.1:{port}/w3lab/?lesson=4&omega=8#kept")
            for password, complaint in (("wrong", ""), ("sésame", "That is not the password.")):
                expect(tab("[role=alert]")).to_have_text(complaint)
                assert tab.page.url.endswith("?lesson=4&omega=8#kept")
                tab("[name=password]").fill(password)
                tab("[name=password]").press("Enter")
            tab.shows(-1, 0)
            expect(tab("#lesson math").first).to_be_visible()
            tab.settled()
            assert tab.download("strip", "csv").startswith(b"k,")
            assert [fault for fault in tab.faults if "401" not in fault] == []

            tab.type("omega", 4)
            tab.shows(-1, 2)
            expect(tab.page).to_have_url(re.compile("omega=4&"))
            nginx.terminate()
            nginx.wait()
            expect(tab(".notice").last).to_contain_text("connection to the server is lost")
            expect(tab("[data-status=certified]")).to_have_count(0)
            nginx = subprocess.Popen(command)
            tab.shows(-1, 2)
            expect(tab("input[type=text][data-name=omega]")).to_have_value("4")
            tab.close()
        finally:
            nginx.terminate()
            nginx.wait()
        assert "sésame" not in server.log
