"""What a migration does to stored rows, by rules that SQL does not have."""

from berthwatch.model.site import Site
from berthwatch.model.tonnage import Dimensions, implausible_tonnages
from berthwatch.store.connection import Connection


def _to_version_8(conn: Connection) -> None:
    _discount_implausible_tonnages(conn)
    _name_settings_with_reaction(conn)


def _discount_implausible_tonnages(conn: Connection) -> None:
    """For berthings stored before tonnages were checked. The analyst derives the measured ones again."""
    rows = conn.execute(
        """SELECT array_agg(id), length_m, beam_m, draught_m, displacement_t, deadweight_t FROM berthing_facts
           WHERE coalesce(displacement_t, deadweight_t) IS NOT NULL GROUP BY 2, 3, 4, 5, 6"""
    ).fetchall()
    for ids, length_m, beam_m, draught_m, displacement_t, deadweight_t in rows:
        if keys := implausible_tonnages(
            Dimensions(length_m, beam_m, draught_m), displacement_t, deadweight_t
        ):
            conn.execute("UPDATE berthings SET implausible = %s WHERE id = ANY (%s)", (list(keys), ids))
    conn.execute(
        """INSERT INTO marks (berth, start_time, end_time)
           SELECT berth, time, time FROM berthings WHERE implausible <> '{}' AND origin <> 'imported'"""
    )


def _name_settings_with_reaction(conn: Connection) -> None:
    """`watch.reaction_kn` enters the digest. Stored berthings name the old digest, and new ones the new."""
    rows = conn.execute(
        """SELECT id, berth, site FROM berth_settings
           WHERE site->'berths'->0->'watch'->>'reaction_kn' IS NOT NULL ORDER BY id"""
    ).fetchall()
    for number, berth, settings in rows:
        site = Site.model_validate(settings)
        conn.execute(
            """INSERT INTO berth_settings (berth, digest, site, changed_by, in_force, since)
               SELECT berth, %s, site, changed_by, false, since FROM berth_settings WHERE id = %s""",
            (site.digest(site.berth(berth)), number),
        )


DATA_STEPS = {8: _to_version_8}
