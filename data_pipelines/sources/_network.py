"""An HTTP client that follows the user's settings for proxies and certificates, or says which one is wrong."""

import os
import ssl
import urllib.request

import httpx

from ..errors import DataError

_LOOPBACK = ("localhost", "127.0.0.1", "::1")  # no proxy can reach these
_TLS_SETTINGS = ("SSL_CERT_FILE", "SSL_CERT_DIR", "SSLKEYLOGFILE")


def proxy_setting(address: httpx.URL) -> tuple[str, str] | None:
    """The variable that names the proxy for this address, and its value.

    httpx would read these itself, but fails on entries that it cannot parse even if they concern other hosts.
    """
    spellings = (address.host, address.netloc.decode())
    if address.host in _LOOPBACK or any(map(urllib.request.proxy_bypass, spellings)):
        return None
    proxies = urllib.request.getproxies()
    scheme = next((scheme for scheme in (address.scheme, "all") if proxies.get(scheme)), None)
    return (f"{scheme.upper()}_PROXY", proxies[scheme].strip()) if scheme else None


def client(address: httpx.URL, timeout: float) -> httpx.Client:
    variable, proxy = proxy_setting(address) or ("", None)
    if proxy is not None and "://" not in proxy:
        proxy = f"http://{proxy}"
    certificates = _certificates(address)
    try:
        return httpx.Client(timeout=timeout, proxy=proxy, verify=certificates, trust_env=False)
    except (ValueError, httpx.InvalidURL):
        # The value is not shown, since it may hold a password.
        raise DataError(
            f"{variable} is not a usable proxy. Write it like http://host:3128 or socks5://host:1080, or unset it."
        ) from None


def _certificates(address: httpx.URL) -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        if address.scheme == "http":  # needs none, and a redirect to https is then refused
            return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        named = ", ".join(f"{name}={os.environ[name]}" for name in _TLS_SETTINGS if os.environ.get(name))
        raise DataError(
            f"Certificates cannot be loaded with {named or 'the default settings'}: {error.strerror}. "
            "Point the variable at a file that can be used, or unset it."
        ) from None
