name: napari-despeckle
display_name: Despeckle
visibility: public
categories: ["Image Processing"]
contributions:
  commands:
    - id: napari-despeckle.despeckle
      title: Despeckle
      python_name: napari_despeckle.widgets.despeckle:Despeckle
    - id: napari-despeckle.sample_speckled
      title: Speckled landscape
      python_name: napari_despeckle.widgets.samples:speckled
    - id: napari-despeckle.sample_colour
      title: Speckled colour photograph
      python_name: napari_despeckle.widgets.samples:colour
    - id: napari-despeckle.sample_time_series
      title: Two-channel time series (lazy)
      python_name: napari_despeckle.widgets.samples:time_series
  widgets:
    - command: napari-despeckle.despeckle
      display_name: Despeckle
  menus:
    napari/layers/filter:
      - command: napari-despeckle.despeckle
  sample_data:
    - command: napari-despeckle.sample_speckled
      key: speckled
      display_name: Speckled landscape
    - command: napari-despeckle.sample_colour
      key: colour
      display_name: Speckled colour photograph
    - command: napari-despeckle.sample_time_series
      key: time_series
      display_name: Two-channel time series (lazy)
