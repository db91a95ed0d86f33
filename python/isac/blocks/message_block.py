# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that have message ports only."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _isac
from ..errors import BadMessageError
from .failure import fail
from .fixed import note_fixed

Handler = Callable[[Any], None]

_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


class MessageBlock(gr.basic_block):
    """Drops a malformed message, and ends the run on any other exception in a handler.

    GNU Radio ends such a block when its first upstream block ends, and loses what is queued.
    This one calls `upstream_done`, after it has handled all that came before.
    """

    note_fixed = note_fixed

    def __init__(self, name: str, outputs: tuple[str, ...] = ()) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self.log = gr.logger(name)
        self.failure: BaseException | None = None
        self._ports: dict[str, tuple[Callable[[Any], Any], Handler]] = {}
        for port in outputs:
            self.message_port_register_out(pmt.intern(port))
        self.set_msg_handler(pmt.intern("system"), self._on_system)

    def handle(
        self, port: str, handler: Handler, parse: Callable[[Any], Any] = lambda message: message
    ) -> None:
        """Adds an input port, whose `handler` gets what `parse` makes of each message.

        A message is malformed if `parse` raises anything, or `handler` a BadMessageError.
        """

        def take(message: Any) -> None:
            self._dispatch(port, message)

        # The scheduler finds a handler by its name, as an attribute of the block.
        take.__name__ = f"_on_{port}"
        setattr(self, take.__name__, take)
        self._ports[port] = parse, handler
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), take)

    def fail(self, error: BaseException) -> None:
        """Ends the whole flowgraph with this cause. For any thread."""
        if self.failure is None:
            self.failure = error
            fail(self, error)

    def post(self, port: str, message: Any) -> None:
        """Queues a message for one of this block's own inputs, from any thread."""
        self.to_basic_block()._post(pmt.intern(port), message)

    def is_heard(self, port: str) -> bool:
        """Whether anything is connected to an output."""
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    def emit(self, port: str, data: dict[str, Any]) -> None:
        """Publishes plain data as a PMT dictionary."""
        self.message_port_pub(pmt.intern(port), _isac.pack(data))

    def upstream_done(self) -> None:
        """Called for each upstream block that ends."""
        self.finish()

    def finish(self) -> None:
        """Ends this block, and with it those that it sends messages to. For handlers only."""
        self.system_handler(_DONE)

    def _dispatch(self, port: str, message: Any) -> None:
        if self.failure:
            return
        parse, handler = self._ports[port]
        try:
            try:
                parsed = parse(message)
            except MemoryError:
                raise
            except Exception as error:
                raise BadMessageError(error) from None
            handler(parsed)
        except BadMessageError as error:
            self.log.error(f"dropped a message to {port}: {error}")
        except BaseException as error:
            self.fail(error)

    def _on_system(self, _: Any) -> None:
        for port in self._ports:
            for _ in range(self.nmsgs(pmt.intern(port))):
                self._dispatch(port, self.delete_head_nowait(pmt.intern(port)))
        self.upstream_done()


class MessageSink(MessageBlock):
    """Calls a function with each message to `in`, until all of its `senders` have ended."""

    def __init__(self, handler: Handler, senders: int = 1) -> None:
        super().__init__("message_sink")
        self._senders = self._running = senders
        self.handle("in", handler)

    def start(self) -> bool:
        self._running = self._senders
        return True

    def upstream_done(self) -> None:
        self._running -= 1
        if self._running <= 0:
            self.finish()


def kind_of(message: Any) -> str:
    """The `kind` of a record that is a PMT. Raises ValueError if it has none."""
    kind = pmt.PMT_NIL
    if pmt.is_dict(message):
        kind = pmt.dict_ref(message, pmt.intern("kind"), kind)
    if not pmt.is_symbol(kind):
        raise ValueError("expected a dictionary with a `kind`")
    return pmt.symbol_to_string(kind)
