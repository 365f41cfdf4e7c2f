# The build for prebuilds and for installs from source. Keep its flags in step with CMakeLists.txt.
# gyp.js copies it to the folder above before node-gyp reads it, so its paths start there.
{
  'targets': [
    {
      'target_name': 'perf_node',
      'sources': ['<!@(node native/sources.js build/units)'],
      'include_dirs': ['native', '<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': [
        'NDEBUG',
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_ADDON_API_DISABLE_DEPRECATED',
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      ],
      'cflags!': ['-fno-exceptions'],
      'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
      'cflags_cc': ['-std=gnu++17', '-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
      # The linker runs in build/.
      'ldflags': ['-Wl,-z,nodelete', '-Wl,--gc-sections', '-Wl,--version-script=../native/exports.map'],
      'libraries': ['-ldl'],
    },
  ],
}
