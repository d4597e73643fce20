"""Checks real answers against the OpenAPI document. Reads {document, answers, webhook} on standard input."""

import json
import re
import sys

import jsonschema

given = json.load(sys.stdin)
document = given["document"]


def close_objects(node):
    """The document leaves room for later keys, but today's answers must have none that it does not describe."""
    if isinstance(node, dict):
        if "properties" in node:
            node.setdefault("additionalProperties", False)
        for child in node.values():
            close_objects(child)


def faults_of(value, schema):
    validator = jsonschema.Draft202012Validator({**schema, "components": document["components"]})
    return [f"{'/'.join(map(str, error.absolute_path))}: {error.message}" for error in validator.iter_errors(value)]


def operation_of(answer):
    for pattern, item in document["paths"].items():
        expression = pattern.replace("{id}", "[^/]+").replace("{path}", ".*")
        if re.fullmatch(expression, answer["path"].split("?")[0]):
            return item[answer["method"].lower()]
    raise KeyError(answer["path"])


def faults_of_answer(answer, responses):
    status = str(answer["status"])
    response = responses.get(status) or responses[status[0] + "XX"]
    if "$ref" in response:
        response = document["components"]["responses"][response["$ref"].split("/")[-1]]
    content = response.get("content", {})
    media_type = answer["type"].split(";")[0]
    if media_type not in content:
        return [] if "*/*" in content or not (media_type or content) else [f"undescribed type {media_type!r}"]
    return faults_of(answer["body"], content[media_type]["schema"]) if "body" in answer else []


close_objects(document["components"]["schemas"])
untried = {each["operationId"] for item in document["paths"].values() for each in item.values() if "operationId" in each}
faults = faults_of(given["webhook"], {"$ref": "#/components/schemas/JobEvent"})
for answer in given["answers"]:
    operation = operation_of(answer)
    if answer["status"] < 300:
        untried.discard(operation["operationId"])
    faults += [f"{answer['method']} {answer['path']}: {fault}" for fault in faults_of_answer(answer, operation["responses"])]
faults += [f"{name} never succeeded" for name in sorted(untried)]
sys.exit("\n".join(faults) or None)
