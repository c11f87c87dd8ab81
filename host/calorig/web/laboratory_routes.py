"""The pages of the laboratory: its settings, its approvers, and the audit trail."""

from fastapi import APIRouter

router = APIRouter()
