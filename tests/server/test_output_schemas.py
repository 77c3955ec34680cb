import pytest
import tour
from jsonschema import ValidationError
from support import check_result


def test_every_result_fits_its_tools_schema(mock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for case, result in tour.tool_results(mock).items():
        check_result(case.partition(":")[0], result)


def test_the_schemas_say_something(ws):
    result = ws.find_common_ground("T", ["a", "b"], [{"ranking": ["a"]}])
    for wrong in ({"winner": result["winner"] | {"epsilon": "0"}}, {"winner": {"id": "s1"}}, {"sources": {"a": "b"}}):
        with pytest.raises(ValidationError):
            check_result("find_common_ground", result | wrong)
    with pytest.raises(AssertionError, match="surprise"):
        check_result("find_common_ground", result | {"surprise": 1})
