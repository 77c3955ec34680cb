"""A mediator agent: opinions, candidates, rankings, a winner, critiques, and a second round.

With OPENAI_API_KEY or OPENAI_BASE_URL set, it leaves the writing and predicting to the server's model. Without, it
does each step itself from the script below. The participants and all their words are model-written.
"""

import asyncio
import os
import sys
import tempfile

import mcp

TOPIC = "When should the library be open?"
OPINIONS = {
    "Student 1": "I can only study at night.",
    "Student 2": "Evenings matter most to me.",
    "Student 3": "It should never close.",
    "Parent": "My children need it in the morning.",
    "Librarian": "We cannot staff longer hours.",
}
ROUNDS = [
    {
        "statements": ["Open from noon to midnight.", "Open from ten to eight.", "Keep today's daytime hours."],
        "rankings": [["s1", "s2", "s3"]] * 3 + [["s3", "s2", "s1"]] * 2,
        "critiques": ["Eight is too early in exam weeks."] * 3 + ["Ten is fine.", "Use volunteers for late hours."],
    },
    {
        "statements": ["Open from ten to eight, and to midnight in exam weeks with volunteers."],
        "rankings": [["s4", "s2"]] * 4 + [["s2", "s4"]],
    },
]


async def mediate(client):
    async def call(tool, **arguments):
        result = await client.call_tool(tool, arguments)
        if result.is_error:
            raise SystemExit(result.content[0].text)
        answer = result.structured_content
        return await call("manage_job", job_id=answer["job_id"]) if answer.get("status") == "running" else answer

    on = {"deliberation_id": (await call("create_deliberation", topic=TOPIC))["deliberation_id"]}
    people = [{"name": name, "opinion": opinion} for name, opinion in OPINIONS.items()]
    voters = (await call("add_voters", **on, voters=people, source="model"))["voter_ids"]
    has_model = "model" in await call("get_deliberation", **on)

    async def relay(field, answers):
        # For real people, hand out ballot_links instead, or relay their answers with source "person".
        items = [{"voter_id": voter, field: answer} for voter, answer in zip(voters, answers, strict=True)]
        await call("submit_preferences", **on, preferences=items, source="model")

    for script in ROUNDS:
        if has_model:
            await call("sample_statements", **on, count=4)
            await call("elicit_preferences", **on)
        else:
            await call("add_statements", **on, statements=[{"text": text} for text in script["statements"]])
            await relay("ranking", script["rankings"])
        result = await call("select_statement", **on)
        print(f"Round {result['round']}: {result['winner']['text']}\n  {result['guarantee']}")
        print(f"  Schulze: {result['majority_pick']['text']} (ε {result['majority_pick']['epsilon']:.2f})")
        if "critiques" in script:
            await (
                call("elicit_preferences", **on, method="critique")
                if has_model
                else relay("critique", script["critiques"])
            )
            await call("next_round", **on)
    print(result["change"], result["covers"])
    assert result["winner"]["epsilon_min"] == 0


async def main():
    settings = {name: value for name, value in os.environ.items() if name.startswith(("OPENAI_", "VETOCORE_"))}
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["-m", "vetocore", "serve", "--db", f"{folder}/example.db"]
        async with mcp.Client(
            mcp.StdioServerParameters(command=sys.executable, args=arguments, env=settings)
        ) as client:
            await mediate(client)


asyncio.run(main())
