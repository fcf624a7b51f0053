"""A local worker's side of the pipes: a parcel comes first, and then tasks."""

import gc
import os
import pickle
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

from cipsim.errors import InputError


def serve() -> None:
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a plug-in reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(questions, inbox), daemon=True).start()

    from cipsim.studies.workers.shipping import unpack

    try:
        job = unpack(pickle.loads(inbox.get()))
    except InputError as error:
        _send(error, answers)
        os._exit(1)
    gc.freeze()  # the libraries' objects stay, so the collector need not visit them again
    _send("ready", answers)
    while True:
        _send(job(pickle.loads(inbox.get())), answers)


def _listen(questions: BinaryIO, inbox: "SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent dies, and then this process ends, even within a run."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(questions))
    os._exit(0)


def _send(answer: object, answers: BinaryIO) -> None:
    try:
        pickle.dump(answer, answers)
        answers.flush()
    except OSError:
        os._exit(0)
