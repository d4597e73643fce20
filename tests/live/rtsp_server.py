"""An IP camera for tests: serves the H.264 of an MP4 file, and a G.711 tone, on loopback until it is killed.

Usage: rtsp_server.py PORT FILE
"""
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

Gst.init(None)
camera = GstRtspServer.RTSPMediaFactory()
camera.set_launch(
    f'( filesrc location="{sys.argv[2]}" ! qtdemux ! queue ! rtph264pay name=pay0 pt=96 config-interval=-1 '
    "audiotestsrc ! audio/x-raw,rate=8000,channels=1 ! mulawenc ! rtppcmupay name=pay1 )"
)
camera.set_protocols(GstRtsp.RTSPLowerTrans.TCP)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=sys.argv[1])
server.get_mount_points().add_factory("/camera", camera)
server.attach(None)
GLib.MainLoop().run()
