# Written by scripts/generate.py.
name: napari-despeckle
display_name: Despeckle
visibility: public
categories:
- Image Processing
contributions:
  commands:
  - id: napari-despeckle.despeckle
    title: Despeckle
    python_name: napari_despeckle.widgets.docks.despeckle:Despeckle
  - id: napari-despeckle.deblur
    title: Deblur
    python_name: napari_despeckle.widgets.docks.deblur:Deblur
  - id: napari-despeckle.add_noise
    title: Add noise
    python_name: napari_despeckle.widgets.docks.add_noise:AddNoise
  - id: napari-despeckle.merge_repeats
    title: Merge repeats
    python_name: napari_despeckle.widgets.docks.merge_repeats:MergeRepeats
  - id: napari-despeckle.batch
    title: Batch
    python_name: napari_despeckle.widgets.docks.batch:Batch
  - id: napari-despeckle.compare
    title: Compare
    python_name: napari_despeckle.widgets.docks.compare:Compare
  - id: napari-despeckle.metrics
    title: Metrics
    python_name: napari_despeckle.widgets.docks.metrics:Metrics
  - id: napari-despeckle.classic
    title: Classic filters
    python_name: napari_despeckle.widgets.docks.method:Classic
  - id: napari-despeckle.rof_primal_dual
    title: 'ROF: primal-dual'
    python_name: napari_despeckle.widgets.docks.method:rof_primal_dual
  - id: napari-despeckle.rof_split_bregman
    title: 'ROF: split Bregman'
    python_name: napari_despeckle.widgets.docks.method:rof_split_bregman
  - id: napari-despeckle.rof_split_bregman_amg
    title: 'ROF: split Bregman, AMG'
    python_name: napari_despeckle.widgets.docks.method:rof_split_bregman_amg
  - id: napari-despeckle.rof_lagged_diffusivity_amg
    title: 'ROF: lagged diffusivity, AMG'
    python_name: napari_despeckle.widgets.docks.method:rof_lagged_diffusivity_amg
  - id: napari-despeckle.rof_anisotropic_primal_dual
    title: 'Anisotropic ROF: primal-dual'
    python_name: napari_despeckle.widgets.docks.method:rof_anisotropic_primal_dual
  - id: napari-despeckle.rof_anisotropic_bregman_cut
    title: 'Anisotropic ROF: Bregman cut'
    python_name: napari_despeckle.widgets.docks.method:rof_anisotropic_bregman_cut
  - id: napari-despeckle.rlo_time_marching
    title: 'RLO: time marching'
    python_name: napari_despeckle.widgets.docks.method:rlo_time_marching
  - id: napari-despeckle.rlo_rhpm1
    title: 'RLO: RHPM(1)'
    python_name: napari_despeckle.widgets.docks.method:rlo_rhpm1
  - id: napari-despeckle.rlo_rhpm2
    title: 'RLO: RHPM(2)'
    python_name: napari_despeckle.widgets.docks.method:rlo_rhpm2
  - id: napari-despeckle.rlo_split_bregman
    title: 'RLO: split Bregman'
    python_name: napari_despeckle.widgets.docks.method:rlo_split_bregman
  - id: napari-despeckle.rlo_gradient_projection
    title: 'RLO: gradient projection'
    python_name: napari_despeckle.widgets.docks.method:rlo_gradient_projection
  - id: napari-despeckle.aa2_time_marching
    title: 'Jin-Yang: time marching'
    python_name: napari_despeckle.widgets.docks.method:aa2_time_marching
  - id: napari-despeckle.aa2_rhpm1
    title: 'Jin-Yang: RHPM(1)'
    python_name: napari_despeckle.widgets.docks.method:aa2_rhpm1
  - id: napari-despeckle.aa2_rhpm2
    title: 'Jin-Yang: RHPM(2)'
    python_name: napari_despeckle.widgets.docks.method:aa2_rhpm2
  - id: napari-despeckle.aa2_split_bregman
    title: 'Jin-Yang: split Bregman'
    python_name: napari_despeckle.widgets.docks.method:aa2_split_bregman
  - id: napari-despeckle.aa_gradient_projection
    title: 'Aubert-Aujol: gradient projection'
    python_name: napari_despeckle.widgets.docks.method:aa_gradient_projection
  - id: napari-despeckle.weberized_lagged_diffusivity
    title: 'Weberized TV: lagged diffusivity'
    python_name: napari_despeckle.widgets.docks.method:weberized_lagged_diffusivity
  - id: napari-despeckle.so_primal_dual
    title: 'Shi-Osher: primal-dual'
    python_name: napari_despeckle.widgets.docks.method:so_primal_dual
  - id: napari-despeckle.hmw_alternating
    title: 'Huang-Ng-Wen: alternating'
    python_name: napari_despeckle.widgets.docks.method:hmw_alternating
  - id: napari-despeckle.hybrid_linearized_adm
    title: 'Hybrid TV: linearized ADM'
    python_name: napari_despeckle.widgets.docks.method:hybrid_linearized_adm
  - id: napari-despeckle.hybrid_primal_dual
    title: 'Hybrid TV: primal-dual'
    python_name: napari_despeckle.widgets.docks.method:hybrid_primal_dual
  - id: napari-despeckle.sparse_reweighted
    title: 'Sparse TV: reweighted'
    python_name: napari_despeckle.widgets.docks.method:sparse_reweighted
  - id: napari-despeckle.lpg_pca_two_stage
    title: 'LPG-PCA: two-stage'
    python_name: napari_despeckle.widgets.docks.method:lpg_pca_two_stage
  - id: napari-despeckle.mixed_explicit
    title: 'Mixed noise: explicit'
    python_name: napari_despeckle.widgets.docks.method:mixed_explicit
  - id: napari-despeckle.mixed_semi_implicit
    title: 'Mixed noise: semi-implicit'
    python_name: napari_despeckle.widgets.docks.method:mixed_semi_implicit
  - id: napari-despeckle.mixed_aos
    title: 'Mixed noise: AOS'
    python_name: napari_despeckle.widgets.docks.method:mixed_aos
  - id: napari-despeckle.mixed_gfp
    title: 'Mixed noise: global fixed point'
    python_name: napari_despeckle.widgets.docks.method:mixed_gfp
  - id: napari-despeckle.mixed_lfp
    title: 'Mixed noise: local fixed point'
    python_name: napari_despeckle.widgets.docks.method:mixed_lfp
  - id: napari-despeckle.mixed_multigrid
    title: 'Mixed noise: multigrid'
    python_name: napari_despeckle.widgets.docks.method:mixed_multigrid
  - id: napari-despeckle.poisson_richardson_lucy
    title: 'Poisson likelihood: Richardson-Lucy'
    python_name: napari_despeckle.widgets.docks.method:poisson_richardson_lucy
  - id: napari-despeckle.sample_speckled
    title: Speckled landscape
    python_name: napari_despeckle.widgets.viewer.samples:speckled
  - id: napari-despeckle.sample_clean
    title: Clean landscape
    python_name: napari_despeckle.widgets.viewer.samples:clean
  - id: napari-despeckle.sample_colour
    title: Speckled colour photograph
    python_name: napari_despeckle.widgets.viewer.samples:colour
  - id: napari-despeckle.sample_radar_dates
    title: Eight radar dates, with a flood
    python_name: napari_despeckle.widgets.viewer.samples:radar_dates
  - id: napari-despeckle.sample_polarimetry
    title: Polarimetric fields (T3, one look)
    python_name: napari_despeckle.widgets.viewer.samples:polarimetry
  - id: napari-despeckle.sample_widefield
    title: Widefield z-stack
    python_name: napari_despeckle.widgets.viewer.samples:widefield
  - id: napari-despeckle.sample_time_series
    title: Two-channel time series (lazy)
    python_name: napari_despeckle.widgets.viewer.samples:time_series
  - id: napari-despeckle.read
    title: Open with Despeckle
    python_name: napari_despeckle.widgets.viewer.reader:reader_for
  - id: napari-despeckle.write
    title: Save with Despeckle
    python_name: napari_despeckle.widgets.viewer.writer:write
  widgets:
  - command: napari-despeckle.despeckle
    display_name: Despeckle
  - command: napari-despeckle.deblur
    display_name: Deblur
  - command: napari-despeckle.add_noise
    display_name: Add noise
  - command: napari-despeckle.merge_repeats
    display_name: Merge repeats
  - command: napari-despeckle.batch
    display_name: Batch
  - command: napari-despeckle.compare
    display_name: Compare
  - command: napari-despeckle.metrics
    display_name: Metrics
  - command: napari-despeckle.classic
    display_name: Classic filters
  - command: napari-despeckle.rof_primal_dual
    display_name: 'ROF: primal-dual'
  - command: napari-despeckle.rof_split_bregman
    display_name: 'ROF: split Bregman'
  - command: napari-despeckle.rof_split_bregman_amg
    display_name: 'ROF: split Bregman, AMG'
  - command: napari-despeckle.rof_lagged_diffusivity_amg
    display_name: 'ROF: lagged diffusivity, AMG'
  - command: napari-despeckle.rof_anisotropic_primal_dual
    display_name: 'Anisotropic ROF: primal-dual'
  - command: napari-despeckle.rof_anisotropic_bregman_cut
    display_name: 'Anisotropic ROF: Bregman cut'
  - command: napari-despeckle.rlo_time_marching
    display_name: 'RLO: time marching'
  - command: napari-despeckle.rlo_rhpm1
    display_name: 'RLO: RHPM(1)'
  - command: napari-despeckle.rlo_rhpm2
    display_name: 'RLO: RHPM(2)'
  - command: napari-despeckle.rlo_split_bregman
    display_name: 'RLO: split Bregman'
  - command: napari-despeckle.rlo_gradient_projection
    display_name: 'RLO: gradient projection'
  - command: napari-despeckle.aa2_time_marching
    display_name: 'Jin-Yang: time marching'
  - command: napari-despeckle.aa2_rhpm1
    display_name: 'Jin-Yang: RHPM(1)'
  - command: napari-despeckle.aa2_rhpm2
    display_name: 'Jin-Yang: RHPM(2)'
  - command: napari-despeckle.aa2_split_bregman
    display_name: 'Jin-Yang: split Bregman'
  - command: napari-despeckle.aa_gradient_projection
    display_name: 'Aubert-Aujol: gradient projection'
  - command: napari-despeckle.weberized_lagged_diffusivity
    display_name: 'Weberized TV: lagged diffusivity'
  - command: napari-despeckle.so_primal_dual
    display_name: 'Shi-Osher: primal-dual'
  - command: napari-despeckle.hmw_alternating
    display_name: 'Huang-Ng-Wen: alternating'
  - command: napari-despeckle.hybrid_linearized_adm
    display_name: 'Hybrid TV: linearized ADM'
  - command: napari-despeckle.hybrid_primal_dual
    display_name: 'Hybrid TV: primal-dual'
  - command: napari-despeckle.sparse_reweighted
    display_name: 'Sparse TV: reweighted'
  - command: napari-despeckle.lpg_pca_two_stage
    display_name: 'LPG-PCA: two-stage'
  - command: napari-despeckle.mixed_explicit
    display_name: 'Mixed noise: explicit'
  - command: napari-despeckle.mixed_semi_implicit
    display_name: 'Mixed noise: semi-implicit'
  - command: napari-despeckle.mixed_aos
    display_name: 'Mixed noise: AOS'
  - command: napari-despeckle.mixed_gfp
    display_name: 'Mixed noise: global fixed point'
  - command: napari-despeckle.mixed_lfp
    display_name: 'Mixed noise: local fixed point'
  - command: napari-despeckle.mixed_multigrid
    display_name: 'Mixed noise: multigrid'
  - command: napari-despeckle.poisson_richardson_lucy
    display_name: 'Poisson likelihood: Richardson-Lucy'
  submenus:
  - id: napari-despeckle/papers
    label: Variational methods
  - id: napari-despeckle/rof
    label: ROF
  - id: napari-despeckle/rof_anisotropic
    label: Anisotropic ROF
  - id: napari-despeckle/rlo
    label: RLO
  - id: napari-despeckle/aa2
    label: Jin-Yang
  - id: napari-despeckle/aa
    label: Aubert-Aujol
  - id: napari-despeckle/weberized
    label: Weberized TV
  - id: napari-despeckle/so
    label: Shi-Osher
  - id: napari-despeckle/hmw
    label: Huang-Ng-Wen
  - id: napari-despeckle/hybrid
    label: Hybrid TV
  - id: napari-despeckle/sparse
    label: Sparse TV
  - id: napari-despeckle/lpg_pca
    label: LPG-PCA
  - id: napari-despeckle/mixed
    label: Mixed noise
  - id: napari-despeckle/poisson
    label: Poisson likelihood
  menus:
    napari/layers/filter:
    - command: napari-despeckle.despeckle
      group: despeckle_1@1
    - command: napari-despeckle.deblur
      group: despeckle_1@2
    - command: napari-despeckle.add_noise
      group: despeckle_1@3
    - command: napari-despeckle.merge_repeats
      group: despeckle_1@4
    - command: napari-despeckle.batch
      group: despeckle_1@5
    - command: napari-despeckle.classic
      group: despeckle_2@1
    - submenu: napari-despeckle/papers
      group: despeckle_2@2
    napari/layers/measure:
    - command: napari-despeckle.compare
      group: despeckle_1@6
    - command: napari-despeckle.metrics
      group: despeckle_1@7
    napari-despeckle/papers:
    - submenu: napari-despeckle/rof
      group: despeckle@1
    - submenu: napari-despeckle/rof_anisotropic
      group: despeckle@2
    - submenu: napari-despeckle/rlo
      group: despeckle@3
    - submenu: napari-despeckle/aa2
      group: despeckle@4
    - submenu: napari-despeckle/aa
      group: despeckle@5
    - submenu: napari-despeckle/weberized
      group: despeckle@6
    - submenu: napari-despeckle/so
      group: despeckle@7
    - submenu: napari-despeckle/hmw
      group: despeckle@8
    - submenu: napari-despeckle/hybrid
      group: despeckle@9
    - submenu: napari-despeckle/sparse
      group: despeckle@10
    - submenu: napari-despeckle/lpg_pca
      group: despeckle@11
    - submenu: napari-despeckle/mixed
      group: despeckle@12
    - submenu: napari-despeckle/poisson
      group: despeckle@13
    napari-despeckle/rof:
    - command: napari-despeckle.rof_primal_dual
    - command: napari-despeckle.rof_split_bregman
    - command: napari-despeckle.rof_split_bregman_amg
    - command: napari-despeckle.rof_lagged_diffusivity_amg
    napari-despeckle/rof_anisotropic:
    - command: napari-despeckle.rof_anisotropic_primal_dual
    - command: napari-despeckle.rof_anisotropic_bregman_cut
    napari-despeckle/rlo:
    - command: napari-despeckle.rlo_time_marching
    - command: napari-despeckle.rlo_rhpm1
    - command: napari-despeckle.rlo_rhpm2
    - command: napari-despeckle.rlo_split_bregman
    - command: napari-despeckle.rlo_gradient_projection
    napari-despeckle/aa2:
    - command: napari-despeckle.aa2_time_marching
    - command: napari-despeckle.aa2_rhpm1
    - command: napari-despeckle.aa2_rhpm2
    - command: napari-despeckle.aa2_split_bregman
    napari-despeckle/aa:
    - command: napari-despeckle.aa_gradient_projection
    napari-despeckle/weberized:
    - command: napari-despeckle.weberized_lagged_diffusivity
    napari-despeckle/so:
    - command: napari-despeckle.so_primal_dual
    napari-despeckle/hmw:
    - command: napari-despeckle.hmw_alternating
    napari-despeckle/hybrid:
    - command: napari-despeckle.hybrid_linearized_adm
    - command: napari-despeckle.hybrid_primal_dual
    napari-despeckle/sparse:
    - command: napari-despeckle.sparse_reweighted
    napari-despeckle/lpg_pca:
    - command: napari-despeckle.lpg_pca_two_stage
    napari-despeckle/mixed:
    - command: napari-despeckle.mixed_explicit
    - command: napari-despeckle.mixed_semi_implicit
    - command: napari-despeckle.mixed_aos
    - command: napari-despeckle.mixed_gfp
    - command: napari-despeckle.mixed_lfp
    - command: napari-despeckle.mixed_multigrid
    napari-despeckle/poisson:
    - command: napari-despeckle.poisson_richardson_lucy
  sample_data:
  - command: napari-despeckle.sample_speckled
    key: speckled
    display_name: Speckled landscape
  - command: napari-despeckle.sample_clean
    key: clean
    display_name: Clean landscape
  - command: napari-despeckle.sample_colour
    key: colour
    display_name: Speckled colour photograph
  - command: napari-despeckle.sample_radar_dates
    key: radar_dates
    display_name: Eight radar dates, with a flood
  - command: napari-despeckle.sample_polarimetry
    key: polarimetry
    display_name: Polarimetric fields (T3, one look)
  - command: napari-despeckle.sample_widefield
    key: widefield
    display_name: Widefield z-stack
  - command: napari-despeckle.sample_time_series
    key: time_series
    display_name: Two-channel time series (lazy)
  readers:
  - command: napari-despeckle.read
    filename_patterns:
    - '*.img'
    - '*.dcm'
    - '*.tif'
    - '*.tiff'
    - '*.btf'
    - '*.lsm'
    - '*.stk'
    - '*.zarr'
    - '*.npy'
    - '*.nd2'
    - '*.czi'
    - '*.lif'
    - '*.ims'
    - '*.nc'
    - '*.nc4'
    - '*.h5'
    - '*.hdf5'
    - '*.he5'
    - '*.nii'
    - '*.nii.gz'
    - '*.mrc'
    - '*.mrcs'
    - '*.rec'
    - '*.st'
    - '*.map'
    - '*.vrt'
    - '*.dim'
    - '*.safe'
    - '*.dv'
    - '*.r3d'
    - '*.oib'
    - '*.oif'
    - '*.oir'
    - '*.vsi'
    - '*.dm3'
    - '*.dm4'
    - '*.zvi'
    - '*.sldy'
    - ?1?_*.zip
    accepts_directories: true
  writers:
  - command: napari-despeckle.write
    layer_types:
    - image+
    filename_extensions:
    - .dcm
    - .tif
    - .tiff
    - .btf
    - .ome.tif
    - .ome.tiff
    - .zarr
    - .ome.zarr
    - .npy
    - .nc
    - .h5
    - .hdf5
    - .nii
    - .nii.gz
    - .mrc
    - .mrcs
    display_name: with georeferencing and calibration
