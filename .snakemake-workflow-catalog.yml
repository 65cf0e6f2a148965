usage:
  desc: Jobs run in the Python that starts the workflow, so install this repository into it first.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
