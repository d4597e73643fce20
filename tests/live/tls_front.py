"""Puts TLS in front of a server on loopback, until it is killed.

Usage: tls_front.py PORT SERVER_PORT CERTIFICATE KEY [proxy]

With `proxy` it is an HTTP proxy that prints each CONNECT, and leads to that server whatever host is asked for.
"""
import asyncio
import ssl
import sys

port, server_port, certificate, key = sys.argv[1:5]
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain(certificate, key)


async def forward(reader, writer):
    try:
        while data := await reader.read(65536):
            writer.write(data)
    finally:
        writer.close()


async def attend(reader, writer):
    if is_proxy:
        print((await reader.readuntil(b"\r\n\r\n")).decode().splitlines()[0], flush=True)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await writer.start_tls(tls)
    server_reader, server_writer = await asyncio.open_connection("127.0.0.1", server_port)
    await asyncio.gather(forward(reader, server_writer), forward(server_reader, writer), return_exceptions=True)


async def main():
    server = await asyncio.start_server(attend, "127.0.0.1", port, ssl=None if is_proxy else tls)
    await server.serve_forever()


is_proxy = sys.argv[5:] == ["proxy"]
asyncio.run(main())
