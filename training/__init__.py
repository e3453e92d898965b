"""Makes the weights that the package ships. docs/learned.md describes the networks.

    pip install ".[train]"
    PICTURES="--photographs PHOTOGRAPHS --micrographs MICROGRAPHS"
    python -m training $PICTURES

That trains all five networks from nothing, on Debian, and resumes if it is stopped. It takes over
nine hours on one core with bfloat16, or two to three times as long without, and stores 17 GB of
examples in `--folder`. `--device cuda` moves the networks to a GPU, but the examples are still
drawn on the processor.

`manifest.tsv` lists the pictures of both folders, with their sources, licences and hashes. Training
refuses other pictures unless you add `--other-pictures`. The micrographs' folder also needs an
`index.csv` with the manifest's columns `file` and `noise_over_range`.

To train the shipped estimator further, and then adapt the network that depends on it, run these.
Give each such stage its own seed and folder.

    STAGE="--further --seed 1 --folder ONE"
    python -m training $PICTURES $STAGE --only estimator --steps 9000 --workers 2
    python -m training $PICTURES $STAGE --only blur_weights

New weights replace the shipped ones only if they do better on simulated examples that neither has
seen. Run the tests with the real images before you keep them.

A run does not remake the shipped weights exactly, because those were trained in stages. The
estimator's are a weighted mean of two stages on a GPU: 19,000 steps on 257,000 examples, and 11,000
more on 120,000 new ones. The layer that names the family was then fitted again, with more weight on
even speckle and on ragged rims, and the odds of ultrasound were raised by three quarters. To come
near that quality, use `--examples 260000 --device cuda`, which needs 27 GB of disk and twice as
much memory.
"""
