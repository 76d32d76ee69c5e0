"""A certificate authority for one test, and the files of a server and a client that it has signed."""

import ssl

import trustme


class Certificates:
    """The PEM files of a new certificate authority, a server and a client."""

    def __init__(self, folder, host="127.0.0.1"):
        folder.mkdir(parents=True, exist_ok=True)
        authority = trustme.CA()
        self.ca, self.server, self.client = (folder / f"{name}.pem" for name in ("ca", "server", "client"))
        authority.cert_pem.write_to_path(self.ca)
        authority.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(self.server)
        authority.issue_cert("client.test").private_key_and_cert_chain_pem.write_to_path(self.client)

    @property
    def mosquitto_options(self):
        """For a broker that also wants a client certificate."""
        files = f"cafile {self.ca}", f"certfile {self.server}", f"keyfile {self.server}"
        return *files, "require_certificate true"

    def client_context(self):
        context = ssl.create_default_context(cafile=self.ca)
        context.load_cert_chain(self.client)
        return context

    def server_context(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.server)
        return context
