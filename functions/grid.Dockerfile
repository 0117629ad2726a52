# The grid function. Its solver is too large for a ZIP. Build from the project's root:
#   docker build --file functions/grid.Dockerfile .
FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY templates templates
COPY static static
COPY docs/rules docs/rules
RUN pip install --no-cache-dir --constraint constraints.txt . awslambdaric

WORKDIR /var/task
COPY functions functions
ENTRYPOINT ["python", "-m", "awslambdaric"]
CMD ["functions.grid.handler"]
