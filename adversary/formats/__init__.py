"""Reading and writing files. A file is only data: nothing in this package imports or runs code that a file names.

From bytes to an `Instance`
---------------------------
`job_files.read` drives these steps, and is the place to start reading.

1. `files.read_text` unpacks gzip, detects the encoding and normalises the line ends. All later steps see plain text.
2. Each module in `job_files.FORMATS` is asked whether it `recognises` the text, and the first that does will `read` it.
3. The reader returns `ParsedJobs` (see `parsed_jobs.py`): rows of (slot, need, size, count) that are not yet validated.
   - The project's own formats, `json_file` and `csv_file`, count in slots already. `periodic_file` unrolls a cycle.
   - A cluster's log counts in seconds. Its reader, in the package `logs`, makes a `JobRecord` of each job, and
     `logs.records.JobRecords` converts those to slots by a rule that all logs share.
4. `ParsedJobs.instance` applies the options that do not depend on the format (K, `--unit-size`, `--drop-wide`), checks
   the limits on every value, and builds the `Instance`.

The readers share `text_table`, which splits a table into a header and rows, and `values`, which parses numbers.

A file is either read correctly or refused with an `InputError` that names the line and the cause. Where a value could
mean two things, a reader asks for an option. What it assumes or skips, it reports in a warning.

Adding a log format
-------------------
- A table with a header needs at most its column names, in `_KNOWN_NAMES` of `logs/columns.py`.
- For other text, copy `logs/owf.py`, the shortest reader, and list the new module in `job_files.FORMATS`. It needs the
  two functions of `job_files.Format`. Its `read` appends a `JobRecord` for each job to a `JobRecords`, and returns
  `to_slots` of that. Encodings, gzip, the slots and the checks of step 4 then work without further code.
- For JSON, copy `logs/batsim.py`, and add a branch to `json_file.read`, so that the text is parsed only once.

Test the format in `tests/adversary/formats/test_logs.py`, and what could be misread in `test_log_hazards.py` beside it.
The manual lists the formats in `docs/files.md`.

Files of results
----------------
`witness`, `certificate` and `strategy_file` define the three kinds of proof, and `run_folder` the folder of a training
run. They are written atomically, by `files.write`. Files of every released format version must keep opening:
`tests/adversary/samples` has a sample of each, which is never regenerated.
"""
