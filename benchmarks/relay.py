"""The peer on Kafka: a bare Faust app that copies one topic to another. Takes BROKER FROM TO."""

import asyncio
import sys
from typing import Any

import faust

broker, source, target = sys.argv[1:]
asyncio.set_event_loop(loop := asyncio.new_event_loop())
app = faust.App(f"relay-{source}", broker=f"kafka://{broker}", web_enabled=False, topic_disable_leader=True)
onward = app.topic(target, key_serializer="raw", value_serializer="raw")


@app.agent(app.topic(source, key_serializer="raw", value_serializer="raw"))
async def relay(stream: Any) -> None:
    async for key, value in stream.items():
        await onward.send(key=key, value=value)


faust.Worker(app, loop=loop, quiet=True, loglevel="CRITICAL").execute_from_commandline()
