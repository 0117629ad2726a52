"""For `test_strangers`: objects of a company, by the name of the route's argument."""


def owned_by(user):
    return {"background_job_id": user.api.post("/month-end/jobs", expect=202)["id"]}
