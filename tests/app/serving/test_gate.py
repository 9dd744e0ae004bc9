"""The sign-in's cookie, with the gate alone before a page."""

import asyncio

import pytest
from tornado import web
from tornado.httpclient import AsyncHTTPClient

from served import free_port
from w3lab.serving import Options, gate


class Page(web.RequestHandler):
    def get(self):
        self.finish("the page")


def answer(password, **request):
    """What a new server with this password answers to one request."""

    async def ask():
        application, port = web.Application([("/", Page)]), free_port()
        gate.install(application, Options(password=password))
        server = application.listen(port, "127.0.0.1")
        try:
            url = f"http://127.0.0.1:{port}/"
            return await AsyncHTTPClient().fetch(url, raise_error=False, follow_redirects=False, **request)
        finally:
            server.stop()

    return asyncio.run(ask())


def cookie(**headers):
    return answer("sesame", method="POST", body="password=sesame", headers=headers).headers["Set-Cookie"]


def test_a_sign_in_outlives_a_restart_but_not_the_password():
    headers = {"Cookie": cookie().split(";")[0]}
    assert [answer(password, headers=headers).code for password in ("sesame", "another")] == [200, 401]


def test_the_cookie_is_kept_from_scripts_and_with_tls_from_plain_http():
    assert {"HttpOnly", "SameSite=Lax", "Secure"} <= set(cookie(**{"X-Forwarded-Proto": "https"}).split("; "))
    assert "Secure" not in cookie().split("; ")


@pytest.mark.parametrize("guess", ["", "sesam", "sesame2", "SESAME"])
def test_only_the_whole_password_signs_in(guess):
    refused = answer("sesame", method="POST", body=f"password={guess}")
    assert (refused.code, refused.headers.get("Set-Cookie")) == (401, None)
