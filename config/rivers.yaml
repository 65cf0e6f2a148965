# Forecasts of daily river flow at twelve French gauges. `make rivers` runs this; see docs/rivers.md.
#
# The data are catchments of CAMELS-FR (Delaigue and others, doi:10.57745/WH7FJR), as the R package
# airGRdatasets 0.2.3 has them (Delaigue, Brigode and Thirel, doi:10.32614/CRAN.package.airGRdatasets).
# Their licence is CC BY 4.0.
name: rivers
seed: 7001
outputs: [rivers]

rivers:
  address: https://raw.githubusercontent.com/cran/airGRdatasets/ca3ea35172e3f3c080163e110a12103e04cde3cb/data
  folder: null              # a folder that holds the files <gauge>.rda, in place of the download
  only: null                # or list the gauges to run
  members: 60
  variance: 0.0001          # of log flow. It is small, since the gauge's own value is what we forecast
  leads: [1, 5]             # in days
  trials: 6                 # of the tuner, for each setting
  hydrograph: X031001001    # an alpine gauge

  methods:                  # a setting that is given here is not tuned
    etkf_inflated: {}
    etkf_noise: {inflation: 0}
    etkf_tv: {inflation: 0}
    etkf_augmented: {inflation: 0}
    etkf_tv_augmented: {inflation: 0}
    etkf_regressed: {inflation: 0, alpha_mean: 1}

  gauges:                   # add yours as `name: path/to/file.csv`
    A273011002: {sha256: e1f877630ce66a6f18a63a7a529cf02311100d37469b934728c906a69d2f2b42, development: true}
    B222001001: {sha256: 6d115b3bfaafc41875f9631385f7dea334284c51f131b4e381067ee82114b958}
    E540031001: {sha256: a573dcd4b3bef62027fab3fbebd19fb698f9ad3cc30989853895b3474c639361, development: true}
    F439000101: {sha256: 456341ea5c4946655656df7895329df493fac1b2ad3bb6d4d0ef3862f5fc5ff0}
    H010002001: {sha256: e1d2614709ad71da67f30b3dd522126638bc4ddb30139211dfb04d529d42a96b, development: true}
    H622101001: {sha256: 9271c91b6276a43f0bce333cfbea711f2778a2edafa5b6a8ba4d2fdd9b03aacb}
    J171171001: {sha256: 3f1a0875ccab942cf00d8b1f5dd0cc45d67cdf22a34904c604e0945a58461a6f, development: true}
    K134181001: {sha256: 4266cb4a4261732fe8b21ecd641f364d511a8e5d8a10b01c491962fb0dad8a62}
    K265401001: {sha256: 90f7be3d760dafc5d399da408f22d67ecc2b245b1fc15f3276de9177e95e5f69, development: true}
    V123521001: {sha256: 1a3a79fe89ad741dc5644ffb79752f8f11737158b18514689fc0bedd9858735d}
    X031001001: {sha256: d1079e9ecf5dfc1143fe7e6fb4a99dfca4d8cc9dc990dd598a160f7720425859, development: true}
    Y643401001: {sha256: cf59bdad4867e7abfde7bec9ffa5037df940266257d5e63142f6cc33dcbc24f8}
