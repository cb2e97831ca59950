"""What this display's OpenGL can do. VTK would crash the process, so it is tried here first."""

from functools import cache
from typing import NamedTuple

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QWidget

_GL_RENDERER = 0x1F01


class OpenGL(NamedTuple):
    why_not: str
    """The reason why VTK cannot draw here. It is empty if VTK can."""
    in_software: bool = False


@cache
def opengl() -> OpenGL:
    platform = QGuiApplication.platformName()
    if platform not in ("xcb", "windows", "cocoa"):
        return OpenGL(f"Qt's {platform} platform gives VTK no window")
    wanted, surface, context = _format(), QOffscreenSurface(), QOpenGLContext()
    surface.setFormat(wanted)
    surface.create()
    context.setFormat(wanted)
    if context.create() and context.makeCurrent(surface):
        renderer = str(context.functions().glGetString(_GL_RENDERER))
        context.doneCurrent()
        if (context.format().majorVersion(), context.format().minorVersion()) >= (3, 2):
            return OpenGL("", any(name in renderer for name in ("llvmpipe", "softpipe")))
    return OpenGL("this display has no OpenGL 3.2, as is common on remote desktops")


def prepare_for_opengl(window: QWidget) -> None:
    """Prepare a window for OpenGL, before it is shown.

    Otherwise Qt closes and reopens it for the first 3D view, which takes the keyboard focus away.
    """
    if not opengl().why_not:
        QSurfaceFormat.setDefaultFormat(_format())
        QOpenGLWidget(window).hide()


def _format() -> QSurfaceFormat:
    wanted = QSurfaceFormat()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setVersion(3, 2)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    return wanted
