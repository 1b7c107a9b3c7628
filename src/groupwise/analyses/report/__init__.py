"""The report: `judgement` decides, `answer` words it, and `assembly` lays the parts out."""
