"""The window that shows which command is used, and lets the user pick or install one."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QThread, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
)

from . import command
from .processes import Cancelled


class _Installation(QThread):
    told = pyqtSignal(str)

    def run(self) -> None:
        try:
            command.remember(command.install(self.told.emit, self.isInterruptionRequested))
        except Cancelled:
            pass
        except (command.SetupError, OSError) as error:
            self.told.emit(str(error))


class SetupDialog(QDialog):
    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("The ocpgeo command")
        self.resize(640, 400)
        self.status, self.log = QLabel(), QPlainTextEdit()
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.log.setReadOnly(True)
        self.log.setPlaceholderText(
            f"Install puts ocpgeo in {command.environment_folder()}, and leaves QGIS as it is. "
            "It downloads the libraries that ocpgeo needs, which takes a few minutes."
        )
        self.installation = _Installation(self)
        self.installation.told.connect(self.log.appendPlainText)
        self.installation.finished.connect(self._show_status)
        self.install, self.choose = QPushButton("Install"), QPushButton("Choose one that I have…")
        close, buttons = QPushButton("Close"), QHBoxLayout()
        for button, act in (
            (self.install, self._install),
            (self.choose, self._choose),
            (close, self.reject),
        ):
            button.clicked.connect(act)
            buttons.addWidget(button)
        layout = QVBoxLayout(self)
        layout.addWidget(self.status)
        layout.addWidget(self.log)
        layout.addLayout(buttons)
        self._show_status()

    def _show_status(self) -> None:
        try:
            found = command.find_command()
            self.status.setText(f"Ready: {command.version_of(found)}, at {found}")
        except command.SetupError as error:
            self.status.setText(str(error).replace(command.HOW_TO_SET_UP, ""))
        self.install.setEnabled(True)
        self.choose.setEnabled(True)

    def _install(self) -> None:
        self.install.setEnabled(False)
        self.choose.setEnabled(False)
        self.status.setText("Installing. Closing this window stops it.")
        self.installation.start()

    def _choose(self) -> None:
        path = QFileDialog.getOpenFileName(self, "The ocpgeo command, such as .venv/bin/ocpgeo")[0]
        if path and command.version_of(path):
            command.remember(path)
            self._show_status()
        elif path:
            self.log.appendPlainText(f"'{path}' is not a working ocpgeo command.")

    def done(self, result: int) -> None:
        self.installation.requestInterruption()
        self.installation.wait()
        super().done(result)
