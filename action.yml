name: Set up Inlay
description: Makes the Inlay software Vulkan driver the only one of later steps, and keeps its cache of shaders

inputs:
  package:
    description: A tarball that tools/package made. Without one, the action builds its own sources once, and caches that
    default: ''
  debian-mirror:
    description: The address of a Debian archive, for building on a system whose own Vulkan packages are too old
    default: ''
  cache-name:
    description: Tells apart the shader caches of one job's matrix
    default: shaders

outputs:
  prefix:
    description: The folder that Inlay is installed in
    value: ${{ steps.plan.outputs.prefix }}

runs:
  using: composite
  steps:
    - id: plan
      run: '"$GITHUB_ACTION_PATH/tools/action" plan'
      shell: bash
      env:
        PACKAGE: ${{ inputs.package }}
    - if: inputs.package == ''
      uses: actions/cache/restore@v4
      id: built
      with:
        path: ${{ steps.plan.outputs.prefix }}
        key: ${{ steps.plan.outputs.key }}
    - run: '"$GITHUB_ACTION_PATH/tools/action" install'
      shell: bash
      env:
        PACKAGE: ${{ inputs.package }}
        MIRROR: ${{ inputs.debian-mirror }}
    # At once, so that a job which goes on to fail need not build again.
    - if: inputs.package == '' && steps.built.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ steps.plan.outputs.prefix }}
        key: ${{ steps.plan.outputs.key }}
    # An entry cannot change, so each commit starts from the latest and adds its own.
    - uses: actions/cache@v4
      with:
        path: ${{ steps.plan.outputs.shaders }}
        key: ${{ steps.plan.outputs.key }}-${{ github.job }}-${{ inputs.cache-name }}-${{ github.sha }}
        restore-keys: ${{ steps.plan.outputs.key }}-${{ github.job }}-${{ inputs.cache-name }}-
    - run: '"$GITHUB_ACTION_PATH/tools/action" activate'
      shell: bash
      env:
        PACKAGE: ${{ inputs.package }}
