name: evsense
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
