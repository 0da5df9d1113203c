"""What QGIS loads: the Processing provider and a menu entry."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider

from .audit import AuditCameras
from .plan import PlanCameras

MENU = "&ocpgeo"


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "ocpgeo"

    def name(self) -> str:
        return "ocpgeo"

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(PlanCameras())
        self.addAlgorithm(AuditCameras())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.action: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        self.initProcessing()
        self.action = QAction("Find or install the command…", self.iface.mainWindow())
        self.action.triggered.connect(self._set_up)
        self.iface.addPluginToMenu(MENU, self.action)

    def _set_up(self) -> None:
        from .setup_dialog import SetupDialog

        SetupDialog(self.iface.mainWindow()).exec()

    def unload(self) -> None:
        if self.action is not None:
            self.iface.removePluginMenu(MENU, self.action)
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.action = None
