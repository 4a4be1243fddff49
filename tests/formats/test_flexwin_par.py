import pytest

from mtinv.formats.cmt3d.flexwin_par import Settings, format_par_file, read_par_file


@pytest.mark.parametrize("key", ["WINDOW_SNR_BASE", "WINDOW_AMP_BASE"])
def test_the_windows_noise_limit_has_other_names(tmp_path, key):
    lines = [line for line in format_par_file(Settings()).splitlines() if "S2N" not in line]
    (tmp_path / "PAR_FILE").write_text("\n".join([*lines, f"{key}   = 1.25"]))
    assert read_par_file(tmp_path / "PAR_FILE").window_s2n_base == 1.25
