import signal
from unittest import mock

import pytest

from w3lab.serving import signals


def test_a_script_that_goes_on_after_its_server_can_be_interrupted_again(monkeypatch):
    clock, stop = mock.Mock(return_value=0), mock.Mock()
    monkeypatch.setattr(signals, "time", mock.Mock(monotonic=clock))
    monkeypatch.setattr(signals, "atexit", mock.Mock())
    before = signal.getsignal(signal.SIGTERM)
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job ignores it.
    caught = signals.StopSignals(stop)
    caught.catch()
    signal.raise_signal(signal.SIGINT)
    caught.release()
    signal.raise_signal(signal.SIGTERM)  # as `make` passes it on
    assert stop.call_count == 2
    clock.return_value = 10
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGTERM) == before
    signal.signal(signal.SIGINT, interrupt)
