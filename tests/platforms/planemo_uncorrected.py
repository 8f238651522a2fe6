"""planemo, except that it invokes a workflow as a user of the API does, and does not let Galaxy correct its state."""

from unittest import mock

from bioblend.galaxy.workflows import WorkflowClient
from planemo.cli import planemo

invoke = WorkflowClient.invoke_workflow


def invoke_uncorrected(*arguments, **options):
    return invoke(*arguments, **options | {"allow_tool_state_corrections": False})


with mock.patch.object(WorkflowClient, "invoke_workflow", invoke_uncorrected):
    planemo()
