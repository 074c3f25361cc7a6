"""A broker on real QuickFIX, as a process: `python quickfix_broker.py PASSWORD [TAG=VALUE ...]`.

It starts from quickfix.cfg in its folder, and adds those fields to each Logon. Each line of its input is a
message to send, as JSON. Each line of its output is a message that QuickFIX has accepted or sent.
"""

import json
import os
import sys

import quickfix


def say(event, session, message=None):
    raw = message.toString().encode("utf-8", "surrogateescape") if message else b""
    line = json.dumps([event, session.getTargetCompID().getValue(), raw.decode("latin-1")])
    os.write(1, f"{line}\n".encode())


class Application(quickfix.Application):
    def onCreate(self, session):
        sessions[session.getTargetCompID().getValue()] = session.toString()

    def onLogon(self, session):
        say("logon", session)

    def onLogout(self, session):
        say("logout", session)

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            for field in (f"554={sys.argv[1]}", *sys.argv[2:]):
                tag, _, value = field.partition("=")
                message.setField(int(tag), value)
        say("sent", session, message)

    def toApp(self, message, session):
        say("sent", session, message)

    def fromAdmin(self, message, session):
        say("heard", session, message)

    def fromApp(self, message, session):
        say("heard", session, message)


sessions, application, settings = {}, Application(), quickfix.SessionSettings("quickfix.cfg")
dictionary = quickfix.DataDictionary(settings.get().getString("DataDictionary"))
store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
initiator = quickfix.SocketInitiator(application, store, settings, log)
initiator.start()
for line in sys.stdin:
    target, text = json.loads(line)
    session = quickfix.SessionID()
    session.fromString(sessions[target])
    outgoing = quickfix.Message(text, dictionary, True)
    # So that the dictionary is held to what the gateway takes, too.
    dictionary.validate(outgoing)
    quickfix.Session.sendToTarget(outgoing, session)
initiator.stop()
# The library's destructors run in no useful order.
os._exit(0)
