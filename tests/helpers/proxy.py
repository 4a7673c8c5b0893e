"""A server behind nginx with HTTPS, on loopback, as the manual sets it up."""

import contextlib
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from driving import free_port, serving
from sockets import Visitor

_CONFIGURATION = """
daemon off; pid {folder}/pid; error_log {folder}/errors;
events {{}}
http {{
  access_log off;
  client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
  uwsgi_temp_path {folder}; scgi_temp_path {folder};
  server {{
    listen 127.0.0.1:{port} ssl;
    ssl_certificate {folder}/certificate; ssl_certificate_key {folder}/key;
    location / {{
      proxy_pass {upstream};
      proxy_http_version 1.1;
      proxy_set_header Upgrade $http_upgrade;
      proxy_set_header Connection "upgrade";
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header X-Forwarded-Proto $scheme;
      proxy_buffering off;
      proxy_read_timeout 300s;
    }}
  }}
}}
"""


@contextlib.contextmanager
def behind_nginx(*arguments, **options):
    origin = f"https://localhost:{(port := free_port())}"
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(*arguments, "--origin", origin, **options) as server,
    ):
        subject = "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"
        files = "-keyout", "key", "-out", "certificate"
        line = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
        subprocess.run(line, cwd=folder, check=True, capture_output=True)
        text = _CONFIGURATION.format(folder=folder, port=port, upstream=server.url)
        Path(folder, "nginx.conf").write_text(text)
        nginx = subprocess.Popen(["nginx", "-p", folder, "-c", f"{folder}/nginx.conf"])
        try:
            while True:
                assert nginx.poll() is None, Path(folder, "errors").read_text()
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            Visitor.certificate, server.url = f"{folder}/certificate", f"{origin}/"
            yield server
        finally:
            nginx.terminate()
            nginx.wait()
