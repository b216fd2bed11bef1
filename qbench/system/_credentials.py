"""Keeps the user names and passwords in URLs out of everything that is shown, stored or logged."""

import os
import re
from urllib.parse import quote, unquote

# A password may hold any character, so it runs to the last @.
CREDENTIALS = re.compile(r"(?P<scheme>(?!sqlite|file)[\w+.-]+://)(?P<user>[^:/]*)(?::(?P<password>.*))?@", re.S)
# Within other text, a URL ends at a space. This also finds `password=...` among a database's options.
IN_TEXT = re.compile(r"(?<=://)(?:[^\s:/]*:\S*|[^\s/]+)@|(?i:(?<=password=)|(?<=pwd=))[^\s&;]+")


def with_quoted_credentials(uri: str) -> str:
    """Percent-encode the user and password of a URL, so that a parser finds its host whatever they hold."""
    found = CREDENTIALS.match(uri)
    if found is None:
        return uri
    given = [part for part in (found["user"], found["password"]) if part is not None]
    credentials = ":".join(quote(unquote(part), safe="") for part in given)
    return f"{found['scheme']}{credentials}@{uri[found.end() :]}"


def without_credentials(text: str) -> str:
    """Remove the user and password from every URL in a text. Those of the MLflow store may even hold spaces."""
    store = os.environ.get("MLFLOW_TRACKING_URI", "")
    for uri in (store, with_quoted_credentials(store)):
        if found := CREDENTIALS.match(uri):
            text = text.replace(found[0], found["scheme"])
    return IN_TEXT.sub("", text)


def without_password(text: str) -> str:
    """Remove credentials from another library's message, which may also quote the store's password by itself."""
    secrets = []
    found = CREDENTIALS.match(with_quoted_credentials(os.environ.get("MLFLOW_TRACKING_URI", "")))
    if found and found["password"]:
        secrets += [found["password"], unquote(found["password"])]
    if password := os.environ.get("MLFLOW_TRACKING_PASSWORD"):
        secrets.append(password)
    text = without_credentials(text)
    for secret in secrets:
        text = text.replace(secret, "***")
    return text
