title: Global horizontal irradiance at the seven SURFRAD stations, 2018, five-minute means
publisher: NOAA Global Monitoring Laboratory
terms: CC0
citation: >-
  NOAA Global Monitoring Laboratory, Surface Radiation Budget Network (SURFRAD).
  Five-minute files from the repository github.com/kdayday/solarbenchmarks.
files:
  surfrad-BON-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Bondville_IL_2018.nc
    sha256: cc80c384d9cdc263b41308404819a29fa89eb6197d374d9869c75c45fc73d698
  surfrad-DRA-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Desert_Rock_NV_2018.nc
    sha256: 8a68528b4f9a7fcf8181e1313d14ffc3f61a9809e95daaf4c6e62a659f8c6597
  surfrad-FPE-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Fort_Peck_MT_2018.nc
    sha256: 0755c5f65e672236b8d812317a50bd4d2bf14a9037cea5bca1e06f07ffcdcd6b
  surfrad-GCR-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Goodwin_Creek_MS_2018.nc
    sha256: 8f3dfc93d16db5146c34fe6ab21bbd10647c99c0f5e130d2066a66d54d913bff
  surfrad-PSU-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Penn_State_PA_2018.nc
    sha256: 2d61a046c968395ff0a89a8f21d6d0a6399a7fa83d06cd19e264da69ed86c2b4
  surfrad-SXF-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Sioux_Falls_SD_2018.nc
    sha256: cd9c3a867b47d052acfd87b128ce4e443b53f215a0446aa0044fd15aa97c1498
  surfrad-TBL-2018.nc:
    url: https://raw.githubusercontent.com/kdayday/solarbenchmarks/00c13a4b7729e82e2796282b4a690b7244ff2da5/GHI_files/Intrahour/Boulder_CO_2018.nc
    sha256: 48312ddbe8c83e157160190577c9b1f6149febe067f26b46a6c2a3c4dade9044
